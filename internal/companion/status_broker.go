package companion

// BrokerStatus is what a gateway adds to its status.
type BrokerStatus struct {
	// URL is the server in use or, without one, the last that failed.
	URL       string `json:"url"`
	Connected bool   `json:"connected"`
	LastError string `json:"last_error,omitempty"`
	Published uint64 `json:"published"`
	// NoWill counts the online nodes for which the broker has refused a connection.
	NoWill int `json:"no_will,omitempty"`
	// Commands is nil unless commands from MQTT are on.
	Commands *CommandStatus `json:"commands,omitempty"`
}

// CommandStatus is the state of the connection that takes commands from MQTT.
type CommandStatus struct {
	Listening bool   `json:"listening"`
	Sent      uint64 `json:"sent"`
}
