"""A simulation that follows every packet through every mini-slot, fed the engine's draws."""

import math
from collections import defaultdict, deque
from fractions import Fraction

from mmassoc.engine._arrivals import ArrivalDraws
from mmassoc.engine.slots._service import ServiceDraws
from mmassoc.engine.slots.plan import SlotPlan

BLOCK = 256


def simulate(scenario, seed, replication, choose):
    """Every metric and every measured user. Those queued at the horizon are served to the end."""
    network, plan = scenario.network, SlotPlan(scenario)
    arrivals, service = ArrivalDraws(plan, seed, replication), ServiceDraws(plan, seed, replication)
    queues = [deque() for _ in network.stations]  # of the users that own the deliveries
    used, chances = [0] * len(queues), [0] * len(queues)
    users, cost, offered, blocked = [], 0, 0, 0

    for slot in range(plan.last_slot):
        if slot >= scenario.slots and not any(queues):
            break
        if slot % BLOCK == 0:
            opportunities, due = service.next_block(), defaultdict(list)
            for when, size, zone in arrivals.next_block(slot):
                due[when].append((size, zone))
        measured = scenario.warmup <= slot < scenario.slots
        seen = [len(queue) for queue in queues]
        if measured:
            cost += sum(station.cost * x for station, x in zip(network.stations, seen, strict=True))

        for station, queue in enumerate(queues):
            offers = int(opportunities[station, slot % BLOCK].sum()) * measured
            chances[station] += offers
            used[station] += min(offers, len(queue))
            for minislot, count in enumerate(opportunities[station, slot % BLOCK] if queue else ()):
                for _ in range(min(count, len(queue))):
                    user = queue.popleft()
                    user["times"].append(
                        (slot - user["slot"] - 1) * network.minislots + minislot + 1
                    )

        for size, zone in due[slot] if slot < scenario.slots else ():
            station = choose(list(seen), size, zone)
            link, room = link_of(network, zone, station), network.buffer - len(queues[station])
            kept = size
            if math.ceil(size / link) > room:
                kept = math.floor(room * link) if network.overflow == "truncate" else 0
            user = {"slot": slot, "packets": kept, "airtime": math.ceil(kept / link), "times": []}
            user |= {"zone": zone, "station": station, "size": size, "delay": math.nan}
            queues[station].extend([user] * user["airtime"])
            seen[station] = min(seen[station] + user["airtime"], network.buffer)
            if measured:
                offered, blocked = offered + size, blocked + size - kept
                users.append(user)

    served = [user for user in users if len(user["times"]) == user["airtime"] > 0]
    by_packet = scenario.delay == "packet"
    delays = [
        sum(user["times"]) / user["airtime"] if by_packet else user["times"][-1] for user in served
    ]
    rates = [user["packets"] / delay for user, delay in zip(served, delays, strict=True)]
    for user, delay in zip(served, delays, strict=True):
        user["delay"] = delay
    count = len(served)
    return users, {
        "cost": cost / (scenario.slots - scenario.warmup),
        "blocked": blocked / offered if offered else None,
        "delay": sum(delays) / count if count else None,
        "throughput": sum(rates) / count if count else None,
        "fairness": sum(rates) ** 2 / count / sum(rate**2 for rate in rates) if count else None,
        "utilisation": sum(u / max(c, 1) for u, c in zip(used, chances, strict=True)) / len(used),
        **{f"delay_p{percent}": percentile(delays, percent) for percent in (50, 95, 99)},
        **{f"throughput_p{percent}": percentile(rates, percent) for percent in (5, 50)},
    }


def link_of(network, zone, station):
    """Exactly as it was typed, so that 21 / 0.7 is 30."""
    links = slice(*network.reach.starts[zone : zone + 2])
    by_station = dict(zip(network.reach.stations[links], network.reach.links[links], strict=True))
    return Fraction(str(by_station[station]))


def percentile(values, percent):
    return sorted(values)[math.ceil(percent * len(values) / 100) - 1] if values else None
