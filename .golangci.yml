version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - lll
    - misspell
    - nilerr
    - unconvert
    - unparam
  settings:
    lll:
      line-length: 120
      tab-width: 4
    gocritic:
      disable-all: true
      enabled-checks:
        - initClause
    # Imports point down the stages of docs/architecture.md. Tests may reach up, to start a server.
    depguard:
      rules:
        parser:
          files: ["$all", "!${base-path}/sql/**"]
          deny:
            - { pkg: github.com/pingcap/tidb, desc: only sql knows the parser }
        test-support:
          files: ["!$test", "!**/testutil/**", "!**/bench/**"]
          deny:
            - { pkg: fbsql/internal/testutil, desc: it is for tests and benchmarks }
        foundations:
          files:
            - ${base-path}/catalog/**
            - ${base-path}/sql/**
            - ${base-path}/internal/{ast,types,format}/**
            - "!$test"
          list-mode: lax
          deny:
            - { pkg: fbsql/storage, desc: it is a later stage }
            - { pkg: fbsql/ingest, desc: it is a later stage }
            - { pkg: fbsql/internal/function, desc: it is a later stage }
        storage:
          files: ["${base-path}/storage/**", "!$test"]
          deny:
            - { pkg: fbsql/sql, desc: storage knows no SQL }
            - { pkg: fbsql/ingest, desc: storage knows no SQL }
            - { pkg: fbsql/internal/function, desc: storage knows no SQL }
        below-planner:
          files:
            - ${base-path}/{catalog,sql,storage,ingest}/**
            - ${base-path}/internal/{ast,types,format,function,plan,pgcatalog}/**
            - "!$test"
          deny:
            - { pkg: fbsql/planner, desc: it is a later stage }
        below-executor:
          files:
            - ${base-path}/{catalog,sql,storage,ingest,planner}/**
            - ${base-path}/internal/{ast,types,format,function,plan,pgcatalog}/**
            - "!$test"
          deny:
            - { pkg: fbsql/exec, desc: it is a later stage }
        below-session:
          files:
            - ${base-path}/{catalog,sql,storage,ingest,planner,exec}/**
            - ${base-path}/internal/{ast,types,format,function,plan,pgcatalog}/**
            - "!$test"
          deny:
            - { pkg: fbsql/internal/session, desc: it is a later stage }
            - { pkg: fbsql/engine, desc: it is a later stage }
            - { pkg: fbsql/pgwire, desc: it is a later stage }
            - { pkg: fbsql/httpapi, desc: it is a later stage }
        protocols:
          files: ["${base-path}/{pgwire,httpapi}/**", "!$test"]
          deny:
            - { pkg: fbsql/planner, desc: a protocol goes through a session }
            - { pkg: fbsql/exec, desc: a protocol goes through a session }
            - { pkg: fbsql/storage, desc: a protocol goes through a session }
        rewrite:
          files: ["${base-path}/planner/internal/{expr,rewrite,filter}/**"]
          deny:
            - { pkg: fbsql/planner/internal/bind, desc: rewrites resolve no names }
  exclusions:
    presets:
      - std-error-handling
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
