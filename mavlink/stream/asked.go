package stream

import (
	"math"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/all"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/mavlink"
)

// The intervals that are no lengths of time.
const (
	never           = time.Duration(math.MaxInt64)
	byDefault, once = time.Duration(0), time.Duration(-1)
)

// arduPilotGroups lists the messages that REQUEST_DATA_STREAM sets.
var arduPilotGroups = map[all.MAV_DATA_STREAM][]message.Message{
	all.MAV_DATA_STREAM_RAW_SENSORS: {
		&all.MessageRawImu{}, &all.MessageScaledImu2{}, &all.MessageScaledImu3{}, &all.MessageAirspeed{},
		&all.MessageScaledPressure{}, &all.MessageScaledPressure2{}, &all.MessageScaledPressure3{},
	},
	all.MAV_DATA_STREAM_EXTENDED_STATUS: {
		&all.MessageSysStatus{}, &all.MessagePowerStatus{}, &all.MessageMcuStatus{}, &all.MessageMeminfo{},
		&all.MessageGpsRawInt{}, &all.MessageGpsRtk{}, &all.MessageGps2Raw{}, &all.MessageGps2Rtk{}, &all.MessageFenceStatus{},
		&all.MessageMissionCurrent{}, &all.MessageNavControllerOutput{}, &all.MessagePositionTargetGlobalInt{},
	},
	all.MAV_DATA_STREAM_RC_CHANNELS: {&all.MessageServoOutputRaw{}, &all.MessageRcChannels{}, &all.MessageRcChannelsRaw{}},
	all.MAV_DATA_STREAM_POSITION:    {&all.MessageGlobalPositionInt{}, &all.MessageLocalPositionNed{}},
	all.MAV_DATA_STREAM_EXTRA1: {
		&all.MessageAttitude{}, &all.MessageSimstate{}, &all.MessageAhrs2{}, &all.MessageRpm{}, &all.MessageAoaSsa{},
		&all.MessagePidTuning{}, &all.MessageEscTelemetry_1To_4{}, &all.MessageEscTelemetry_5To_8{}, &all.MessageEfiStatus{},
	},
	all.MAV_DATA_STREAM_EXTRA2: {&all.MessageVfrHud{}},
	all.MAV_DATA_STREAM_EXTRA3: {
		&all.MessageAhrs{}, &all.MessageWind{}, &all.MessageRangefinder{}, &all.MessageDistanceSensor{}, &all.MessageSystemTime{},
		&all.MessageTerrainReport{}, &all.MessageBatteryStatus{}, &all.MessageGimbalDeviceAttitudeStatus{},
		&all.MessageOpticalFlow{}, &all.MessageEkfStatusReport{}, &all.MessageVibration{},
	},
}

// olderRequests gives the commands that REQUEST_MESSAGE has replaced, which stations still send.
var olderRequests = map[all.MAV_CMD]message.Message{
	all.MAV_CMD_GET_HOME_POSITION:                &all.MessageHomePosition{},
	all.MAV_CMD_REQUEST_PROTOCOL_VERSION:         &all.MessageProtocolVersion{},
	all.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES:   &all.MessageAutopilotVersion{},
	all.MAV_CMD_REQUEST_CAMERA_INFORMATION:       &all.MessageCameraInformation{},
	all.MAV_CMD_REQUEST_CAMERA_SETTINGS:          &all.MessageCameraSettings{},
	all.MAV_CMD_REQUEST_STORAGE_INFORMATION:      &all.MessageStorageInformation{},
	all.MAV_CMD_REQUEST_CAMERA_CAPTURE_STATUS:    &all.MessageCameraCaptureStatus{},
	all.MAV_CMD_REQUEST_FLIGHT_INFORMATION:       &all.MessageFlightInformation{},
	all.MAV_CMD_REQUEST_VIDEO_STREAM_INFORMATION: &all.MessageVideoStreamInformation{},
	all.MAV_CMD_REQUEST_VIDEO_STREAM_STATUS:      &all.MessageVideoStreamStatus{},
}

func onceOnly(m message.Message) ([]mavlink.MessageID, time.Duration) {
	return []mavlink.MessageID{mavlink.MessageID(m.GetID())}, once
}

// streamsAskedBy returns the messages that a frame asks for, if any, and how often.
func streamsAskedBy(f mavlink.Frame) (ids []mavlink.MessageID, interval time.Duration) {
	switch f.Name() {
	case "REQUEST_DATA_STREAM":
		asked := all.MAV_DATA_STREAM(number(f, "req_stream_id"))
		for group, messages := range arduPilotGroups {
			for _, m := range messages {
				if asked == group || asked == all.MAV_DATA_STREAM_ALL {
					ids = append(ids, mavlink.MessageID(m.GetID()))
				}
			}
		}
		if hertz := number(f, "req_message_rate"); hertz > 0 && number(f, "start_stop") != 0 {
			return ids, time.Second / time.Duration(hertz)
		}
		return ids, never
	case "AUTOPILOT_VERSION_REQUEST":
		return onceOnly(&all.MessageAutopilotVersion{})
	case "COMMAND_LONG", "COMMAND_INT":
		switch command, micros := all.MAV_CMD(number(f, "command")), float(f, "param2"); {
		case olderRequests[command] != nil:
			return onceOnly(olderRequests[command])
		case command == all.MAV_CMD_REQUEST_MESSAGE:
			interval = once
		case command != all.MAV_CMD_SET_MESSAGE_INTERVAL:
			return nil, 0
		case micros < 0 || micros > math.MaxInt32:
			interval = never
		case micros > 0:
			interval = time.Duration(micros) * time.Microsecond
		}
		return []mavlink.MessageID{mavlink.MessageID(float(f, "param1"))}, interval
	}
	return nil, 0
}
