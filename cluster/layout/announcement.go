package layout

// Announcement is the part of a Contact that a leader of the first protocol leaves out of the map.
type Announcement struct {
	// Hostname is the name for clients, and Name that for operators.
	Hostname string `json:"hostname,omitempty"`
	Name     string `json:"name,omitempty"`
	// These are the ports on which the node is a Sentinel and nothing else, or 0.
	SentinelPort    int `json:"sentinel_port,omitempty"`
	SentinelTLSPort int `json:"sentinel_tls_port,omitempty"`
}
