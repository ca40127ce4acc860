// Downloads over one handset's radio bearer, one file at a time.
#pragma once

#include <ns3/core-module.h>
#include <ns3/lte-module.h>
#include <ns3/seq-ts-header.h>

#include <functional>
#include <stdexcept>
#include <utility>

using namespace ns3;

// Packets enter at the station's PDCP, all at once, with no transport protocol. RLC in
// unacknowledged mode drops what HARQ fails to deliver, so this class sends that again.
// It also stands between RLC and MAC, which is how it knows when RLC has sent everything.
class Bearer : private LteMacSapProvider {
  public:
    static constexpr unsigned PACKET_BYTES = 1500;

    // The handset must have finished attaching.
    Bearer(Ptr<LteEnbNetDevice> enb, Ptr<LteUeNetDevice> ue)
        : m_rrc(enb->GetRrc()),
          m_mac(enb->GetComponentCarrierManager()->GetLteMacSapProvider()),
          m_rnti(ue->GetRrc()->GetRnti()) {
        ObjectMapValue bearers;
        if (m_rrc->HasUeManager(m_rnti)) {
            m_rrc->GetUeManager(m_rnti)->GetAttribute("DataRadioBearerMap", bearers);
        }
        if (bearers.GetN() == 0) {
            throw std::runtime_error("a handset failed to attach; use fewer in each cell");
        }
        DynamicCast<LteRadioBearerInfo>(bearers.Begin()->second)->m_rlc->SetLteMacSapProvider(this);
        ue->GetNas()->SetForwardUpCallback(MakeCallback(&Bearer::Receive, this));
    }

    Bearer(const Bearer&) = delete;  // ns-3 keeps its address

    void Download(unsigned packets, std::function<void()> whenDone) {
        m_missing = packets;
        m_whenDone = std::move(whenDone);
        m_expected = m_sent;
        Send(packets);
        m_check = Simulator::Schedule(MilliSeconds(CHECK_MS), &Bearer::CheckTail, this);
    }

  private:
    static constexpr unsigned BEARER_ID = 1;
    static constexpr unsigned CHECK_MS = 5;
    static constexpr unsigned TAIL_TIMEOUT_MS = 45;  // longer than RLC waits to reorder

    void Send(unsigned packets) {
        m_drainedMs = 0;
        for (unsigned count = 0; count < packets; ++count) {
            SeqTsHeader header;
            header.SetSeq(m_sent++);
            auto packet = Create<Packet>(PACKET_BYTES - header.GetSerializedSize());
            packet->AddHeader(header);
            packet->AddPacketTag(EpsBearerTag(m_rnti, BEARER_ID));
            m_queuedBytes += PACKET_BYTES + LtePdcpHeader().GetSerializedSize();
            m_rrc->SendData(packet);
        }
    }

    void Receive(Ptr<Packet> packet) {
        if (m_missing == 0 || packet->GetSize() != PACKET_BYTES) {
            return;  // late, or not whole
        }
        SeqTsHeader header;
        packet->PeekHeader(header);
        const uint32_t number = header.GetSeq();
        if (number < m_expected || number >= m_sent) {
            return;  // already written off and replaced, or garbled
        }
        if (number > m_expected) {
            Send(number - m_expected);
        }
        m_expected = number + 1;
        if (--m_missing == 0) {
            m_check.Cancel();
            m_whenDone();
        }
    }

    // No later packet reveals the loss of a file's last ones, so they need a timeout.
    void CheckTail() {
        m_drainedMs = m_queuedBytes == 0 ? m_drainedMs + CHECK_MS : 0;
        if (m_drainedMs >= TAIL_TIMEOUT_MS) {
            const unsigned lost = m_sent - m_expected;
            m_expected = m_sent;
            Send(lost);
        }
        m_check = Simulator::Schedule(MilliSeconds(CHECK_MS), &Bearer::CheckTail, this);
    }

    void TransmitPdu(TransmitPduParameters parameters) override {
        LteRlcHeader header;
        m_queuedBytes -= parameters.pdu->GetSize() - parameters.pdu->PeekHeader(header);
        m_mac->TransmitPdu(parameters);
    }

    void ReportBufferStatus(ReportBufferStatusParameters parameters) override {
        m_mac->ReportBufferStatus(parameters);
    }

    Ptr<LteEnbRrc> m_rrc;
    LteMacSapProvider* m_mac;
    uint16_t m_rnti;
    uint32_t m_sent = 0;         // the next packet's number; a replacement gets a new one
    uint32_t m_expected = 0;     // all lower numbers have arrived or been replaced
    unsigned m_missing = 0;      // packets that the file still needs
    uint64_t m_queuedBytes = 0;  // in the station's RLC buffer
    unsigned m_drainedMs = 0;    // how long that buffer has been empty
    EventId m_check;
    std::function<void()> m_whenDone;
};
