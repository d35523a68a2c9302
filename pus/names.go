package pus

// serviceNames are those of ECSS-E-ST-70-41C, and of the earlier issue for the services that only it has.
var serviceNames = [...]string{
	1: "request verification", 2: "device access", 3: "housekeeping", 4: "parameter statistics", 5: "event reporting", 6: "memory management",
	8: "function management", 9: "time management", 11: "time-based scheduling", 12: "on-board monitoring", 13: "large packet transfer",
	14: "real-time forwarding control", 15: "on-board storage and retrieval", 17: "test", 18: "on-board control procedure", 19: "event-action",
	20: "parameter management", 21: "request sequencing", 22: "position-based scheduling", 23: "file management",
}

// reportNames are of the reports that mean the same in both issues.
var reportNames = map[[2]uint8]string{
	{1, 1}: "acceptance success", {1, 2}: "acceptance failure", {1, 3}: "start success", {1, 4}: "start failure",
	{1, 5}: "progress success", {1, 6}: "progress failure", {1, 7}: "completion success", {1, 8}: "completion failure", {1, 10}: "routing failure",
	{3, 10}: "housekeeping structure report", {3, 12}: "diagnostic structure report", {3, 25}: "housekeeping parameter report", {3, 26}: "diagnostic parameter report",
	{4, 2}: "statistics report", {5, 1}: "informative event", {5, 2}: "low severity anomaly", {5, 3}: "medium severity anomaly", {5, 4}: "high severity anomaly",
	{6, 6}: "memory dump", {6, 10}: "memory check report", {9, 2}: "time report", {12, 12}: "check transition report",
	{13, 1}: "first part", {13, 2}: "intermediate part", {13, 3}: "last part", {17, 2}: "connection test report", {20, 2}: "parameter value report",
}

// Name returns the standard's name of a service, and of its subtype if that is a common report. Numbers from 128 on are the mission's own.
func Name(service, subtype uint8) string {
	const firstPrivate = 128
	switch {
	case service >= firstPrivate:
		return "the mission's own service"
	case int(service) >= len(serviceNames) || serviceNames[service] == "":
		return "no standard service"
	case subtype >= firstPrivate:
		return serviceNames[service] + ": the mission's own subtype"
	}
	if report, ok := reportNames[[2]uint8{service, subtype}]; ok {
		return serviceNames[service] + ": " + report
	}
	return serviceNames[service]
}
