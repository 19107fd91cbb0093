package builtin

import (
	"strings"
	"testing"
)

// Names are in users' files and in stored orders, so one may come but never go.
func TestEveryNameFindsItsStrategy(t *testing.T) {
	for _, name := range []string{
		"ao-aomdv", "aodv", "aomdv", "dtn-geo", "flood", "geouavs", "greedy", "horizon", "rgr", "rgr-mp", "rgr-sf1", "rgr-sf2", "spa", "wbc-aodv",
	} {
		if definition, err := Find(name); err != nil || definition.Name != name {
			t.Errorf("%s found %q, %v", name, definition.Name, err)
		}
	}
	if _, err := Find("olsr"); err == nil || !strings.Contains(err.Error(), Default) {
		t.Errorf("an unknown name: %v", err)
	}
}

func TestAllIsInOrderWithNoNameTwice(t *testing.T) {
	all := All()
	for i, definition := range all[1:] {
		if definition.Name <= all[i].Name {
			t.Errorf("%s follows %s", definition.Name, all[i].Name)
		}
	}
}
