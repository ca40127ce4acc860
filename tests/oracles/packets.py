"""A simulation that follows every packet through every mini-slot, fed the engine's draws."""

import math
from collections import defaultdict, deque

from mmassoc.engine._draws import ArrivalDraws, ServiceDraws
from mmassoc.engine.plan import Plan

BLOCK = 256


def simulate(scenario, seed, replication, choose):
    """The six metrics, with users who are queued at the horizon served to the end."""
    network, plan = scenario.network, Plan(scenario)
    arrivals, service = ArrivalDraws(plan, seed, replication), ServiceDraws(plan, seed, replication)
    queues = [deque() for _ in network.stations]  # of the users that own the packets
    users, cost, offered, blocked = [], 0, 0, 0

    for slot in range(plan.last_slot):
        if slot >= scenario.slots and not any(queues):
            break
        if slot % BLOCK == 0:
            opportunities, due = service.next_block(), defaultdict(list)
            for when, size in arrivals.next_block(slot):
                due[when].append(size)
        measured = scenario.warmup <= slot < scenario.slots
        seen = [len(queue) for queue in queues]
        if measured:
            cost += sum(station.cost * x for station, x in zip(network.stations, seen, strict=True))

        for station, queue in enumerate(queues):
            for minislot, count in enumerate(opportunities[station, slot % BLOCK] if queue else ()):
                for _ in range(min(count, len(queue))):
                    user = queue.popleft()
                    user["times"].append(
                        (slot - user["slot"] - 1) * network.minislots + minislot + 1
                    )

        for size in due[slot] if slot < scenario.slots else ():
            station = choose(list(seen), size)
            room = network.buffer - len(queues[station])
            kept = size if size <= room else room if network.overflow == "truncate" else 0
            user = {"slot": slot, "packets": kept, "times": []}
            queues[station].extend([user] * kept)
            seen[station] = min(seen[station] + kept, network.buffer)
            if measured:
                offered, blocked = offered + size, blocked + size - kept
                users.append(user)

    served = [user["times"] for user in users if len(user["times"]) == user["packets"] > 0]
    by_packet = scenario.delay == "packet"
    delays = [sum(times) / len(times) if by_packet else times[-1] for times in served]
    rates = [len(times) / delay for times, delay in zip(served, delays, strict=True)]
    count = len(served)
    return {
        "cost": cost / (scenario.slots - scenario.warmup),
        "blocked": blocked / offered if offered else None,
        "delay": sum(delays) / count if count else None,
        "delay_p99": sorted(delays)[math.ceil(99 * count / 100) - 1] if count else None,
        "throughput": sum(rates) / count if count else None,
        "fairness": sum(rates) ** 2 / count / sum(rate**2 for rate in rates) if count else None,
    }
