package contract

import (
	"time"

	pb "github.com/mavmesh/mavmesh/plugins/internal/strategypb"
	"github.com/mavmesh/mavmesh/strategies"
)

// EncodeInput returns the request for one step.
func EncodeInput(in strategies.Input) *pb.StepRequest {
	self := &pb.Self{Sighting: encodeSighting(in.Self.Sighting), Queued: count(in.Self.Queued), Load: in.Self.Load}
	if in.Self.HasBattery {
		self.Battery = new(in.Self.Battery)
	}
	return &pb.StepRequest{
		NowNs:      int64(in.Now),
		Self:       self,
		Neighbours: each(in.Neighbours, encodeNeighbour),
		Messages:   each(in.Messages, encodeMessage),
		Misses:     each(in.Misses, encodeFlow),
		Uses: each(in.Uses, func(u strategies.Use) *pb.Use {
			return &pb.Use{Flow: encodeFlow(u.Flow), NextHop: uint32(u.NextHop), Packets: count(u.Packets)}
		}),
		Failures: each(in.Failures, func(f strategies.Failure) *pb.Failure {
			return &pb.Failure{Destination: uint32(f.Destination), NextHop: uint32(f.NextHop)}
		}),
	}
}

func decodeInput(request *pb.StepRequest) (strategies.Input, error) {
	var d decoder
	self := request.GetSelf()
	in := strategies.Input{
		Now: strategies.Instant(request.GetNowNs()),
		Self: strategies.Self{
			Sighting:   d.sighting(self.GetSighting()),
			Battery:    self.GetBattery(),
			HasBattery: self != nil && self.Battery != nil,
			Queued:     int(self.GetQueued()),
			Load:       self.GetLoad(),
		},
		Neighbours: each(request.GetNeighbours(), d.neighbour),
		Messages:   each(request.GetMessages(), d.message),
		Misses:     each(request.GetMisses(), d.flow),
		Uses: each(request.GetUses(), func(u *pb.Use) strategies.Use {
			return strategies.Use{Flow: d.flow(u.GetFlow()), NextHop: d.node(u.GetNextHop()), Packets: int(u.GetPackets())}
		}),
		Failures: each(request.GetFailures(), func(f *pb.Failure) strategies.Failure {
			return strategies.Failure{Destination: d.node(f.GetDestination()), NextHop: d.node(f.GetNextHop())}
		}),
	}
	return in, d.err
}

func encodeNeighbour(n strategies.Neighbour) *pb.Neighbour {
	return &pb.Neighbour{
		Id: uint32(n.ID), Gateway: n.Gateway, Inbound: n.Inbound, Outbound: n.Outbound,
		HeardNs: int64(n.Heard), Sighting: encodeSighting(n.Sighting), Beacon: n.Beacon, BeaconIntervalNs: int64(n.BeaconInterval),
	}
}

func (d *decoder) neighbour(n *pb.Neighbour) strategies.Neighbour {
	return strategies.Neighbour{
		ID: d.node(n.GetId()), Gateway: n.GetGateway(), Inbound: n.GetInbound(), Outbound: n.GetOutbound(),
		Heard: strategies.Instant(n.GetHeardNs()), Sighting: d.sighting(n.GetSighting()), Beacon: n.GetBeacon(),
		BeaconInterval: time.Duration(n.GetBeaconIntervalNs()),
	}
}

func encodeFlow(f strategies.Flow) *pb.Flow {
	return &pb.Flow{Source: uint32(f.Source), Destination: uint32(f.Destination), PreviousHop: uint32(f.PreviousHop)}
}

func (d *decoder) flow(f *pb.Flow) strategies.Flow {
	return strategies.Flow{Source: d.node(f.GetSource()), Destination: d.node(f.GetDestination()), PreviousHop: d.node(f.GetPreviousHop())}
}
