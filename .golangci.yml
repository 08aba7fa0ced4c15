version: "2"
linters:
  default: standard
  enable:
    - errorlint
    - misspell
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    errcheck:
      # These return nil, so that a handler can end with one.
      exclude-functions:
        - (*github.com/darterdb/darter/resp.Writer).Raw
        - (*github.com/darterdb/darter/resp.Writer).OK
        - (*github.com/darterdb/darter/resp.Writer).Status
        - (*github.com/darterdb/darter/resp.Writer).Error
        - (*github.com/darterdb/darter/resp.Writer).Int
        - (*github.com/darterdb/darter/resp.Writer).Count
        - (*github.com/darterdb/darter/resp.Writer).Bit
        - (*github.com/darterdb/darter/resp.Writer).Bool
        - (*github.com/darterdb/darter/resp.Writer).Bulk
        - (*github.com/darterdb/darter/resp.Writer).String
        - (*github.com/darterdb/darter/resp.Writer).BulkInt
        - (*github.com/darterdb/darter/resp.Writer).Double
        - (*github.com/darterdb/darter/resp.Writer).DoubleText
        - (*github.com/darterdb/darter/resp.Writer).Text
        - (*github.com/darterdb/darter/resp.Writer).Null
        - (*github.com/darterdb/darter/resp.Writer).NullArray
        - (*github.com/darterdb/darter/resp.Writer).Array
        - (*github.com/darterdb/darter/resp.Writer).Set
        - (*github.com/darterdb/darter/resp.Writer).Push
        - (*github.com/darterdb/darter/resp.Writer).Map
        - (*github.com/darterdb/darter/resp.Writer).Strings
        - (*github.com/darterdb/darter/resp.Writer).Command
        - (*github.com/darterdb/darter/resp.Writer).Before
        - (*github.com/darterdb/darter/resp.Writer).ArrayAt
    staticcheck:
      # Error texts are Redis's, capitals and full stops included.
      checks: [all, -ST1000, -ST1003, -ST1005, -ST1016, -ST1020, -ST1021, -ST1022]
  exclusions:
    presets:
      - std-error-handling
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
run:
  allow-parallel-runners: true
