version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - durationcheck
    - errorlint
    - exptostd
    - godoclint
    - intrange
    - makezero
    - misspell
    - nilerr
    - nolintlint
    - predeclared
    - testifylint
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    errcheck:
      # Buffered writers keep their error for Flush; these others only print.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    testifylint:
      disable: [float-compare] # exact values are what these tests are about
  exclusions:
    rules:
      - linters: [errcheck]
        source: 'defer .*\.Close\(\)|defer os\.RemoveAll' # of what was only read
formatters:
  enable: [gofmt]
