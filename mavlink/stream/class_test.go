package stream

import (
	"strings"
	"testing"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/all"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/mavlink/internal/dialect"
	"github.com/mavmesh/mavmesh/mavlink/internal/mavtest"
)

func TestClasses(t *testing.T) {
	for want, messages := range map[Class][]message.Message{
		Periodic: {
			&all.MessageHeartbeat{Type: all.MAV_TYPE_FIXED_WING}, &all.MessageAttitude{}, &all.MessageMissionCurrent{},
			&all.MessageSimstate{}, &all.MessageHilStateQuaternion{}, &all.MessageTimesync{Ts1: 1}, &all.MessagePing{Seq: 1},
			&all.MessageGimbalDeviceSetAttitude{}, // PX4 streams it to the companion at 5 Hz
		},
		Command: {
			&all.MessageHeartbeat{Type: all.MAV_TYPE_GCS}, &all.MessageCommandAck{}, &all.MessageParamValue{},
			&all.MessageMissionItemInt{}, &all.MessageFileTransferProtocol{}, &all.MessageLogData{},
			&all.MessageTimesync{Tc1: 1 << 40}, &all.MessagePing{TargetSystem: 255},
		},
		Other: {
			&all.MessageStatustext{}, &all.MessageEvent{}, &all.MessageMissionItemReached{},
			&all.MessageCameraImageCaptured{}, &all.MessageTunnel{}, &mavtest.MessagePrivate{},
		},
	} {
		for _, m := range messages {
			if got := Classify(mavtest.Encode(m)); got != want {
				t.Errorf("%T is %v, want %v", m, got, want)
			}
		}
	}
}

func TestCatalogueNamesRealMessagesAndFieldsOnce(t *testing.T) {
	definitions := map[string]*dialect.Definition{}
	for _, m := range all.Dialect.Messages {
		definitions[dialect.Of(m).Name] = dialect.Of(m)
	}
	if listed := len(strings.Fields(periodic + commands + transfers + notices)); listed != len(catalogue()) {
		t.Errorf("%d names make %d entries", listed, len(catalogue()))
	}
	for name, entry := range catalogue() {
		d := definitions[name]
		if d == nil {
			t.Errorf("there is no message %s", name)
			continue
		}
		size := 0
		for _, instance := range entry.instance {
			field, ok := d.Field(instance)
			if size += field.Size(); !ok || size > len(kindKey{}.instance) {
				t.Errorf("%s.%s is missing or too long", name, instance)
			}
		}
	}
}
