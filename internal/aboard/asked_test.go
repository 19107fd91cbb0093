package aboard

import (
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/ardupilotmega"
	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/mavlink/tlog"
)

var (
	attitude = &common.MessageAttitude{}
	station  = mavlink.Encoder{System: 255, Component: 190}
	script   = mavlink.Encoder{System: 245, Component: 190}
)

func newSettledRig(t *testing.T) *rig {
	r := newRig(t, nil, nil)
	r.expect("autopilot", pilotBeat, "camera script ground")
	return r
}

// ask sends a request, and takes no time.
func (r *rig) ask(from mavlink.Encoder, m message.Message) {
	if from.System == station.System && from.Component == station.Component {
		r.board.FromGround(r.now, 9, from.Encode(m), r.now.Add(Lifetime))
	} else {
		r.board.FromApp(r.now, r.now, endpoint.Input{Frame: from.Encode(m), From: 1})
	}
}

// answer has the autopilot send messages, and checks how many are for the ground.
func (r *rig) answer(want int, messages ...message.Message) {
	r.t.Helper()
	r.stream(want, 1, time.Millisecond, messages...)
}

// stream is answer, so many times at an interval.
func (r *rig) stream(want, times int, interval time.Duration, messages ...message.Message) {
	r.t.Helper()
	got := 0
	for range times {
		r.now = r.now.Add(interval)
		for _, m := range messages {
			if r.board.FromAutopilot(r.now, r.now, (&mavlink.Encoder{System: 1, Component: 1}).Encode(m)) {
				got++
			}
		}
	}
	if got != want {
		r.t.Errorf("the ground got %d of %d %T, want %d", got, times*len(messages), messages[0], want)
	}
}

func setInterval(m message.Message, interval time.Duration) message.Message {
	return &common.MessageCommandLong{
		TargetSystem: 1, Command: common.MAV_CMD_SET_MESSAGE_INTERVAL, Param1: float32(m.GetID()), Param2: float32(interval.Microseconds()),
	}
}

func requestMessage(m message.Message) message.Message {
	return &common.MessageCommandLong{TargetSystem: 1, TargetComponent: 1, Command: common.MAV_CMD_REQUEST_MESSAGE, Param1: float32(m.GetID())}
}

func requestStream(group common.MAV_DATA_STREAM, hertz uint16) message.Message {
	return &common.MessageRequestDataStream{TargetSystem: 1, ReqStreamId: group, ReqMessageRate: hertz, StartStop: 1}
}

const fast = 20 * time.Millisecond

func TestAStreamThatAnAppStartsStaysAboardUntilTheGroundAsks(t *testing.T) {
	r := newSettledRig(t)
	r.ask(script, setInterval(attitude, fast))
	r.stream(0, 1000, fast, attitude)
	r.expect("autopilot", attitude, "camera script")
	r.ask(station, requestMessage(attitude))
	r.stream(1, 100, fast, attitude)
	r.ask(station, requestStream(common.MAV_DATA_STREAM_EXTRA3, 10))
	r.stream(0, 100, fast, attitude)
	r.ask(station, requestStream(common.MAV_DATA_STREAM_EXTRA1, 4))
	r.stream(41, 500, fast, attitude)
	r.ask(station, setInterval(attitude, fast))
	r.stream(500, 500, fast, attitude)

	drops := map[string]uint64{}
	if r.board.CountDrops(drops); drops["kept_aboard"] != 1000+1+99+100+459 {
		t.Errorf("counted %v", drops)
	}
}

func TestTheGroundKeepsTheRateItHadOfEveryInstance(t *testing.T) {
	r := newSettledRig(t)
	batteries := []message.Message{&common.MessageBatteryStatus{}, &common.MessageBatteryStatus{Id: 1}}
	r.stream(2*40, 40, 500*time.Millisecond, batteries...)
	for range 3 { // apps repeat their requests
		r.ask(script, requestStream(common.MAV_DATA_STREAM_ALL, 50))
		r.stream(2*20, 500, fast, batteries...)
	}
	r.ask(script, setInterval(batteries[0], 0))
	r.stream(2*10, 10, 100*time.Millisecond, batteries...)
}

func TestTheGroundKeepsTheRateItHasJustAskedFor(t *testing.T) {
	r := newSettledRig(t)
	r.stream(100, 100, fast, attitude)
	r.ask(station, setInterval(attitude, 2*time.Second))
	r.ask(script, setInterval(attitude, fast))
	r.stream(10, 1000, fast, attitude)
}

func TestNoAppTakesAwayHeartbeatsPositionsTextsOrAcknowledgements(t *testing.T) {
	r := newSettledRig(t)
	for _, m := range []message.Message{pilotBeat, &common.MessageStatustext{}, &common.MessageCommandAck{}} {
		r.ask(script, setInterval(m, fast))
		r.stream(100, 100, fast, m)
	}
	r.ask(script, setInterval(position, fast))
	r.stream(51, 500, fast, position)
}

func TestARaiseThatHadNoEffectOrEndedWithARebootLapses(t *testing.T) {
	r := newSettledRig(t)
	r.ask(script, setInterval(attitude, fast))
	r.stream(0, 10, fast, attitude)
	r.now = r.now.Add(5 * time.Second)
	r.stream(10, 10, fast, attitude)
}

func TestAStreamThatHadNoTimeToShowKeepsOneFrameASecond(t *testing.T) {
	r := newRig(t, nil, nil)
	r.now = r.now.Add(time.Minute)
	r.answer(1, pilotBeat)
	r.ask(script, setInterval(attitude, fast))
	r.stream(11, 500, fast, attitude)
}

func TestAPolledMessageStaysAboardUnlessItIsNews(t *testing.T) {
	r := newSettledRig(t)
	version, home := &common.MessageAutopilotVersion{}, &common.MessageHomePosition{Latitude: 1}
	for range 10 {
		r.ask(script, requestMessage(version))
		r.ask(script, requestMessage(home))
		r.stream(0, 1, time.Second, version, home)
	}
	r.ask(script, requestMessage(version))
	r.ask(station, requestMessage(version))
	r.answer(2, version, version)
	r.ask(script, setInterval(home, fast))
	r.stream(0, 10, fast, home)
	r.stream(1, 10, fast, &common.MessageHomePosition{Latitude: 2})
}

func parameters(from, to int) (list []message.Message) {
	for i := from; i < to; i++ {
		list = append(list, &common.MessageParamValue{ParamId: string(rune('A' + i%26)), ParamIndex: uint16(i), ParamCount: 1000})
	}
	return list
}

func TestAnAppsParametersStayAboardButChangesDoNot(t *testing.T) {
	r := newSettledRig(t)
	list := &common.MessageParamRequestList{TargetSystem: 1}
	r.ask(station, list)
	r.answer(1000, parameters(0, 1000)...)
	r.ask(script, list)
	r.answer(0, parameters(0, 300)...)
	r.answer(1, &common.MessageParamValue{ParamId: "A", ParamIndex: 65535, ParamCount: 1000}) // as ArduPilot tells of a change
	r.answer(0, parameters(300, 400)...)
	r.answer(3, parameters(7, 10)...) // and PX4
	r.answer(1, parameters(999, 1000)...)
	r.answer(0, parameters(400, 500)...)
	r.answer(1, parameters(505, 1000)...) // five were lost
	r.answer(1, parameters(0, 1)...)

	r.ask(script, &common.MessageParamRequestRead{TargetSystem: 1, ParamIndex: 5})
	r.ask(script, &common.MessageParamRequestRead{TargetSystem: 1, ParamIndex: -1, ParamId: "C"})
	r.answer(4, parameters(0, 6)...)
	r.ask(script, &common.MessageParamRequestRead{TargetSystem: 1, ParamIndex: -1, ParamId: "C"})
	r.ask(script, &common.MessageParamSet{TargetSystem: 1, ParamId: "C"})
	r.answer(1, parameters(2, 3)...)

	r.ask(station, list)
	r.ask(script, list)
	r.answer(1000, parameters(0, 1000)...)
}

func TestAnAppsLogStaysAboard(t *testing.T) {
	r := newSettledRig(t)
	request, data := &common.MessageLogRequestData{TargetSystem: 1, TargetComponent: 1}, &common.MessageLogData{Count: 90}
	r.ask(script, &common.MessageLogRequestList{TargetSystem: 1})
	r.answer(0, &common.MessageLogEntry{})
	r.ask(station, &common.MessageLogRequestList{TargetSystem: 1})
	r.answer(1, &common.MessageLogEntry{})
	r.ask(script, request)
	r.stream(0, 3000, fast, data)
	r.ask(station, request)
	r.stream(3000, 3000, fast, data)
	r.ask(station, &common.MessageLogRequestEnd{TargetSystem: 1})
	r.stream(0, 10, fast, data)
	r.answer(0, &common.MessageLogData{Count: 7})
	r.answer(1, data) // nobody is known to have asked
}

// pymavlink's address is 255/0, and a reply to that is for the station too.
func TestMissionsAndFilesStayAboardForAnAppWithTheStationsSystemID(t *testing.T) {
	r := newSettledRig(t)
	pymavlink := mavlink.Encoder{System: 255}
	r.ask(pymavlink, &common.MessageMissionRequestInt{TargetSystem: 1})
	r.ask(pymavlink, &common.MessageFileTransferProtocol{TargetSystem: 1})
	r.answer(0, &common.MessageMissionItemInt{TargetSystem: 255}, &common.MessageFileTransferProtocol{TargetSystem: 255})
	r.answer(1, &common.MessageMissionItemInt{TargetSystem: 255, TargetComponent: 190})
	r.ask(station, &common.MessageMissionRequestInt{TargetSystem: 1})
	r.answer(1, &common.MessageMissionItemInt{TargetSystem: 255})
}

func TestAnAppsRequestForWhatARecordedFlightSendsAnywayCostsTheGroundNothing(t *testing.T) {
	log, err := tlog.Open("../../mavlink/testdata/plane.tlog")
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	r := newRig(t, nil, nil)
	var askAt time.Time
	sent, kept := 0, map[string]int{}
	for record, err := log.Next(); err == nil; record, err = log.Next() {
		if r.now = record.Time; askAt.IsZero() {
			askAt = r.now.Add(10 * time.Second)
		} else if r.now.After(askAt) {
			r.ask(script, requestStream(common.MAV_DATA_STREAM_ALL, 50))
			askAt = askAt.Add(time.Hour)
		}
		if sent++; !r.board.FromAutopilot(r.now, r.now, record.Frame) {
			kept[record.Frame.Name()]++
		}
	}
	if sent < 1000 || len(kept) > 0 {
		t.Errorf("of %d frames, the ground lost %v", sent, kept)
	}
}

func TestAStationsOlderFormOfRequestIsAnsweredWhileAnAppHasTheStream(t *testing.T) {
	r := newSettledRig(t)
	home, version := &common.MessageHomePosition{Latitude: 1}, &common.MessageAutopilotVersion{}
	r.ask(script, setInterval(home, time.Second))
	r.stream(1, 10, time.Second, home)
	r.ask(station, &common.MessageCommandLong{TargetSystem: 1, Command: common.MAV_CMD_GET_HOME_POSITION})
	r.stream(1, 10, time.Second, home)
	for _, request := range []message.Message{
		&common.MessageCommandLong{TargetSystem: 1, Command: common.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES, Param1: 1},
		&ardupilotmega.MessageAutopilotVersionRequest{TargetSystem: 1},
	} {
		r.now = r.now.Add(time.Minute)
		r.ask(script, requestMessage(version))
		r.ask(station, request)
		r.answer(1, version) // an autopilot may answer both with one
	}
}

func TestAStationGetsTheParametersThatItAsksForDuringAnAppsList(t *testing.T) {
	r := newSettledRig(t)
	r.ask(script, &common.MessageParamRequestList{TargetSystem: 1})
	r.answer(0, parameters(0, 300)...)
	for index := range int16(5) {
		r.ask(station, &common.MessageParamRequestRead{TargetSystem: 1, ParamIndex: 500 + index})
	}
	r.answer(5, parameters(500, 505)...)
	r.answer(0, parameters(300, 400)...)
}
