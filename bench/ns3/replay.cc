// Plays file downloads through ns-3's LTE model. simulator.py builds and runs this program.
//
// Input:  the numbers of cells and of files; then for each file, in order of arrival, its time in
//         microseconds, its bytes, its cell from 0, and its loss in dB from every station.
// Output: for each file, its delay in ms, and 1 if it had to wait for a handset or else 0.

#include "bearer.h"
#include "network.h"

#include <deque>
#include <iomanip>
#include <iostream>
#include <stdexcept>
#include <vector>

namespace {

constexpr int ATTACHED_MS = 900;  // when all handsets have had time to attach
constexpr int START_MS = 1000;    // the simulator's clock at the files' time 0
constexpr int LEAD_MS = 15;       // for a moved handset to report its channel
constexpr int LINGER_MS = 8;      // for a finished handset's HARQ to settle
constexpr int PATIENCE_S = 120;   // without a finished file, after which the run fails

struct File {
    Time arrival;
    unsigned packets;
    unsigned cell;
    std::vector<double> lossesDb;
    Time delay;
    bool waited = false;
};

// Idle handsets are taken off the downlink, since listening takes most of ns-3's time.
struct Handset {
    Handset(Ptr<LteEnbNetDevice> enb, Ptr<LteUeNetDevice> device) : ue(device), bearer(enb, ue) {}

    Ptr<LteUeNetDevice> ue;
    Bearer bearer;
    bool listening = true;
    EventId sleep;
};

struct Cell {
    std::deque<Handset*> idle;  // the longest idle first, whom the scheduler has most forgotten
    std::deque<File*> waiting;
};

// ns-3 cannot add users as it runs, so each file borrows one of its cell's attached handsets.
class Replay {
  public:
    Replay(unsigned cells, std::vector<File>& files, const Settings& settings)
        : m_network(cells, settings), m_files(files), m_cells(cells) {
        Simulator::Stop(MilliSeconds(ATTACHED_MS));
        Simulator::Run();
        for (unsigned index = 0; index < cells * settings.handsetsPerCell; ++index) {
            const unsigned cell = index / settings.handsetsPerCell;
            Handset& handset = m_handsets.emplace_back(m_network.Enb(cell), m_network.Ue(index));
            m_cells[cell].idle.push_back(&handset);
            Sleep(&handset);
        }
    }

    // Gives every file its delay.
    void Run() {
        ScheduleAdmission();
        while (m_finished < m_files.size()) {
            const size_t finishedBefore = m_finished;
            const bool wasBusy = m_admitted > m_finished;
            Simulator::Stop(Seconds(PATIENCE_S));
            Simulator::Run();
            if (wasBusy && m_finished == finishedBefore) {
                throw std::runtime_error("no file is getting through; is a link too weak?");
            }
        }
    }

  private:
    Time FileClock() const { return Simulator::Now() + m_skipped - MilliSeconds(START_MS); }

    void ScheduleAdmission() {
        const Time wait = m_files[m_admitted].arrival - MilliSeconds(LEAD_MS) - FileClock();
        m_admission = Simulator::Schedule(wait, &Replay::Admit, this);
    }

    void Admit() {
        File& file = m_files[m_admitted++];
        Cell& cell = m_cells[file.cell];
        file.waited = cell.idle.empty();
        cell.waiting.push_back(&file);
        Serve(cell);
        if (m_admitted < m_files.size()) {
            ScheduleAdmission();
        }
    }

    void Serve(Cell& cell) {
        if (cell.idle.empty() || cell.waiting.empty()) {
            return;
        }
        Handset* handset = cell.idle.front();
        File* file = cell.waiting.front();
        cell.idle.pop_front();
        cell.waiting.pop_front();
        m_network.Move(handset->ue, file->lossesDb);
        Wake(handset);
        Simulator::Schedule(MilliSeconds(LEAD_MS), &Replay::Start, this, handset, file);
    }

    void Start(Handset* handset, File* file) {
        handset->bearer.Download(file->packets, [this, handset, file] { Finish(handset, file); });
    }

    void Finish(Handset* handset, File* file) {
        file->delay = FileClock() - file->arrival;
        handset->sleep =
            Simulator::Schedule(MilliSeconds(LINGER_MS), &Replay::Sleep, this, handset);
        m_cells[file->cell].idle.push_back(handset);
        Serve(m_cells[file->cell]);
        if (++m_finished == m_files.size()) {
            Simulator::Stop();
        } else if (m_finished == m_admitted) {
            SkipEmptyTime();
        }
    }

    // Whole subframes only, so that each file keeps its place within one.
    void SkipEmptyTime() {
        const int64_t subframes = Simulator::GetDelayLeft(m_admission).GetMilliSeconds() - 1;
        if (subframes > 0) {
            m_skipped += MilliSeconds(subframes);
            m_admission.Cancel();
            ScheduleAdmission();
        }
    }

    void Wake(Handset* handset) {
        handset->sleep.Cancel();
        if (!handset->listening) {
            m_network.Downlink()->AddRx(handset->ue->GetPhy()->GetDlSpectrumPhy());
            handset->listening = true;
        }
    }

    void Sleep(Handset* handset) {
        m_network.Downlink()->RemoveRx(handset->ue->GetPhy()->GetDlSpectrumPhy());
        handset->listening = false;
    }

    Network m_network;
    std::vector<File>& m_files;
    std::vector<Cell> m_cells;
    std::deque<Handset> m_handsets;  // a deque never moves them
    size_t m_admitted = 0;
    size_t m_finished = 0;
    Time m_skipped;
    EventId m_admission;
};

std::vector<File> ReadFiles(std::istream& input, unsigned cells, size_t count) {
    std::vector<File> files;
    int64_t previous = 0;
    while (files.size() < count) {
        File file;
        int64_t microseconds = 0;
        int bytes = 0;
        input >> microseconds >> bytes >> file.cell;
        file.lossesDb.resize(cells);
        for (double& loss : file.lossesDb) {
            input >> loss;
        }
        if (!input || microseconds < previous || bytes <= 0 || file.cell >= cells) {
            throw std::runtime_error("file " + std::to_string(files.size() + 1) +
                                     " is malformed, empty or out of order");
        }
        previous = microseconds;
        file.arrival = MicroSeconds(microseconds);
        file.packets = (bytes + Bearer::PACKET_BYTES - 1) / Bearer::PACKET_BYTES;
        files.push_back(file);
    }
    return files;
}

}  // namespace

int main(int argc, char** argv) try {
    Settings settings;
    CommandLine options;
    options.AddValue("power", "each station's power in dBm", settings.powerDbm);
    options.AddValue("noiseFigure", "the handsets' noise figure in dB", settings.noiseFigureDb);
    options.AddValue("handsets", "the most users that a cell serves", settings.handsetsPerCell);
    options.Parse(argc, argv);

    unsigned cells = 0;
    size_t count = 0;
    std::cin >> cells >> count;
    if (cells == 0 || count == 0 || settings.handsetsPerCell == 0) {
        throw std::runtime_error("a run needs at least one cell, one handset and one file");
    }
    std::vector<File> files = ReadFiles(std::cin, cells, count);

    Replay replay(cells, files, settings);
    replay.Run();
    std::cout << std::fixed << std::setprecision(3);
    for (const File& file : files) {
        std::cout << file.delay.GetSeconds() * 1e3 << ' ' << file.waited << '\n';
    }
    Simulator::Destroy();
} catch (const std::runtime_error& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
