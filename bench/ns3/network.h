// An LTE downlink without a core network, whose path losses are set link by link.
#pragma once

#include <ns3/core-module.h>
#include <ns3/lte-module.h>
#include <ns3/mobility-helper.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/spectrum-channel.h>

#include <vector>

using namespace ns3;

struct Settings {
    double powerDbm = 30;
    double noiseFigureDb = 9;
    unsigned handsetsPerCell = 16;
};

class Network {
  public:
    // Handsets start to attach when the simulator runs.
    Network(unsigned cells, const Settings& settings) {
        SetDefaults(settings);
        m_lte = CreateObject<LteHelper>();
        m_lte->SetPathlossModelType(MatrixPropagationLossModel::GetTypeId());
        m_lte->SetSchedulerType("ns3::PfFfMacScheduler");
        m_lte->SetEnbDeviceAttribute("DlBandwidth", UintegerValue(RESOURCE_BLOCKS));
        m_lte->SetEnbDeviceAttribute("UlBandwidth", UintegerValue(RESOURCE_BLOCKS));

        NodeContainer sites(cells);
        NodeContainer users(cells * settings.handsetsPerCell);
        MobilityHelper().Install(NodeContainer(sites, users));
        for (unsigned cell = 0; cell < cells; ++cell) {
            // Losses ignore positions, but an antenna's angles need two distinct points.
            sites.Get(cell)->GetObject<MobilityModel>()->SetPosition(Vector(cell + 1, 0, 0));
        }
        m_stations = m_lte->InstallEnbDevice(sites);
        m_handsets = m_lte->InstallUeDevice(users);
        for (unsigned index = 0; index < m_handsets.GetN(); ++index) {
            Attach(Ue(index), Enb(index / settings.handsetsPerCell));
        }
    }

    Ptr<LteEnbNetDevice> Enb(unsigned cell) const {
        return DynamicCast<LteEnbNetDevice>(m_stations.Get(cell));
    }

    // Handsets are numbered cell by cell.
    Ptr<LteUeNetDevice> Ue(unsigned index) const {
        return DynamicCast<LteUeNetDevice>(m_handsets.Get(index));
    }

    Ptr<SpectrumChannel> Downlink() const { return m_lte->GetDownlinkSpectrumChannel(); }

    // Puts a handset at a spot, which is a loss from each station.
    void Move(Ptr<LteUeNetDevice> ue, const std::vector<double>& lossesDb) const {
        for (unsigned cell = 0; cell < lossesDb.size(); ++cell) {
            SetLoss(Downlink(), Enb(cell), ue, lossesDb[cell]);
        }
    }

  private:
    static constexpr unsigned RESOURCE_BLOCKS = 25;
    static constexpr double ATTACH_LOSS_DB = 100;
    static constexpr double UPLINK_LOSS_DB = 80;  // so that feedback always gets through

    static void SetDefaults(const Settings& settings) {
        using Config::SetDefault;
        SetDefault("ns3::LteEnbPhy::TxPower", DoubleValue(settings.powerDbm));
        SetDefault("ns3::LteUePhy::NoiseFigure", DoubleValue(settings.noiseFigureDb));

        // Link adaptation follows the data channel, where only busy stations interfere.
        SetDefault("ns3::LteHelper::UsePdschForCqiGeneration", BooleanValue(true));
        SetDefault("ns3::LteAmc::AmcModel", EnumValue(LteAmc::MiErrorModel));

        // Only data can be lost. Signalling never fails, and a handset never leaves its cell.
        SetDefault("ns3::LteSpectrumPhy::DataErrorModelEnabled", BooleanValue(true));
        SetDefault("ns3::LteSpectrumPhy::CtrlErrorModelEnabled", BooleanValue(false));
        SetDefault("ns3::LteHelper::UseIdealRrc", BooleanValue(true));
        SetDefault("ns3::LteHelper::AnrEnabled", BooleanValue(false));
        SetDefault("ns3::LteUePhy::EnableRlfDetection", BooleanValue(false));
        SetDefault("ns3::LteUePhy::EnableUplinkPowerControl", BooleanValue(false));
        SetDefault("ns3::LteEnbRrc::SrsPeriodicity", UintegerValue(320));  // room for most handsets

        // RLC holds any file whole, and waits for HARQ's retries before it gives up on a block.
        SetDefault("ns3::LteEnbRrc::EpsBearerToRlcMapping", EnumValue(LteEnbRrc::RLC_UM_ALWAYS));
        SetDefault("ns3::LteRlcUm::MaxTxBufferSize", UintegerValue(1'000'000'000));
        SetDefault("ns3::LteRlcUm::ReorderingTimer", TimeValue(MilliSeconds(35)));

        // A link whose loss was never set carries nothing.
        SetDefault("ns3::MatrixPropagationLossModel::DefaultLoss", DoubleValue(300));
        SetDefault("ns3::SpectrumChannel::MaxLossDb", DoubleValue(250));
    }

    static void SetLoss(Ptr<SpectrumChannel> channel, Ptr<NetDevice> from, Ptr<NetDevice> to,
                        double lossDb) {
        DynamicCast<MatrixPropagationLossModel>(channel->GetPropagationLossModel())
            ->SetLoss(from->GetNode()->GetObject<MobilityModel>(),
                      to->GetNode()->GetObject<MobilityModel>(), lossDb, /*symmetric=*/false);
    }

    void Attach(Ptr<LteUeNetDevice> ue, Ptr<LteEnbNetDevice> enb) {
        SetLoss(Downlink(), enb, ue, ATTACH_LOSS_DB);
        SetLoss(m_lte->GetUplinkSpectrumChannel(), ue, enb, UPLINK_LOSS_DB);
        ue->GetRrc()->SetUseRlcSm(false);  // without a core network, RLC would invent traffic
        m_lte->Attach(ue, enb);
        m_lte->ActivateDataRadioBearer(ue, EpsBearer(EpsBearer::NGBR_VIDEO_TCP_DEFAULT));
    }

    Ptr<LteHelper> m_lte;
    NetDeviceContainer m_stations;
    NetDeviceContainer m_handsets;
};
