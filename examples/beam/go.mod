module github.com/downlink/downlink/examples/beam

go 1.26.0

require github.com/downlink/downlink v0.0.0

require github.com/apache/beam/sdks/v2 v2.78.0 // indirect

replace github.com/downlink/downlink => ../..
