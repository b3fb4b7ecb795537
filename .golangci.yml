version: "2"
run:
  allow-parallel-runners: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      rules:
        forms:
          list-mode: lax
          files: ["${config-path}/internal/names/*.go", "${config-path}/internal/aclpath/*.go", "${config-path}/internal/realmkeys/*.go", "${config-path}/internal/calendar/*.go", "${config-path}/internal/storename/*.go", "${config-path}/internal/textfile/*.go", "${config-path}/internal/persist/*.go", "!$test"]
          allow:
            - github.com/realmgate/realmgate/internal/names
            - github.com/realmgate/realmgate/internal/aclpath
            - github.com/realmgate/realmgate/internal/realmkeys
            - github.com/realmgate/realmgate/internal/calendar
            - github.com/realmgate/realmgate/internal/storename
            - github.com/realmgate/realmgate/internal/textfile
            - github.com/realmgate/realmgate/internal/persist
          deny:
            - {pkg: github.com/realmgate/realmgate/, desc: &map see the map in docs/architecture.md}
        privilege:
          list-mode: lax
          files: ["${config-path}/privilege/*.go", "!$test"]
          allow:
            - github.com/realmgate/realmgate/internal/names
            - github.com/realmgate/realmgate/internal/aclpath
            - github.com/realmgate/realmgate/internal/realmkeys
            - github.com/realmgate/realmgate/internal/calendar
            - github.com/realmgate/realmgate/internal/storename
            - github.com/realmgate/realmgate/internal/textfile
            - github.com/realmgate/realmgate/internal/persist
          deny:
            - {pkg: github.com/realmgate/realmgate/, desc: *map}
        config:
          list-mode: lax
          files: ["${config-path}/config/**", "!$test"]
          allow:
            - github.com/realmgate/realmgate/internal/names
            - github.com/realmgate/realmgate/internal/aclpath
            - github.com/realmgate/realmgate/internal/realmkeys
            - github.com/realmgate/realmgate/internal/calendar
            - github.com/realmgate/realmgate/internal/storename
            - github.com/realmgate/realmgate/internal/textfile
            - github.com/realmgate/realmgate/internal/persist
            - github.com/realmgate/realmgate/privilege
            - github.com/realmgate/realmgate/config
            - github.com/realmgate/realmgate/internal/rope
          deny:
            - {pkg: github.com/realmgate/realmgate/, desc: *map}
        files:
          list-mode: lax
          files: ["${config-path}/internal/rope/*.go", "${config-path}/internal/records/*.go", "${config-path}/internal/userfile/*.go", "${config-path}/internal/secretfile/*.go", "${config-path}/internal/jobsfile/*.go", "${config-path}/internal/engine/*.go", "!$test"]
          allow:
            - github.com/realmgate/realmgate/internal/names
            - github.com/realmgate/realmgate/internal/aclpath
            - github.com/realmgate/realmgate/internal/realmkeys
            - github.com/realmgate/realmgate/internal/calendar
            - github.com/realmgate/realmgate/internal/storename
            - github.com/realmgate/realmgate/internal/textfile
            - github.com/realmgate/realmgate/internal/persist
            - github.com/realmgate/realmgate/internal/rope
            - github.com/realmgate/realmgate/internal/records
            - github.com/realmgate/realmgate/internal/userfile
            - github.com/realmgate/realmgate/internal/secretfile
            - github.com/realmgate/realmgate/internal/jobsfile
            - github.com/realmgate/realmgate/internal/engine
            - github.com/realmgate/realmgate/privilege
            - github.com/realmgate/realmgate/config$
          deny:
            - {pkg: github.com/realmgate/realmgate/, desc: *map}
        acl:
          list-mode: lax
          files: ["${config-path}/acl/*.go", "!$test"]
          allow:
            - github.com/realmgate/realmgate/internal/names
            - github.com/realmgate/realmgate/internal/aclpath
            - github.com/realmgate/realmgate/internal/realmkeys
            - github.com/realmgate/realmgate/internal/calendar
            - github.com/realmgate/realmgate/internal/storename
            - github.com/realmgate/realmgate/internal/textfile
            - github.com/realmgate/realmgate/internal/persist
            - github.com/realmgate/realmgate/privilege
            - github.com/realmgate/realmgate/config$
            - github.com/realmgate/realmgate/internal/engine
            - github.com/realmgate/realmgate/internal/userfile
          deny:
            - {pkg: github.com/realmgate/realmgate/, desc: *map}
        proofs:
          list-mode: lax
          files: ["${config-path}/realm/**", "${config-path}/tfa/**", "${config-path}/internal/factor/**", "!$test"]
          allow:
            - github.com/realmgate/realmgate/internal/names
            - github.com/realmgate/realmgate/internal/aclpath
            - github.com/realmgate/realmgate/internal/realmkeys
            - github.com/realmgate/realmgate/internal/calendar
            - github.com/realmgate/realmgate/internal/storename
            - github.com/realmgate/realmgate/internal/textfile
            - github.com/realmgate/realmgate/internal/persist
            - github.com/realmgate/realmgate/internal/rope
            - github.com/realmgate/realmgate/internal/records
            - github.com/realmgate/realmgate/config$
            - github.com/realmgate/realmgate/realm
            - github.com/realmgate/realmgate/tfa
            - github.com/realmgate/realmgate/internal/factor
          deny:
            - {pkg: github.com/realmgate/realmgate/, desc: *map}
        lint:
          list-mode: lax
          files: ["${config-path}/internal/lint/*.go", "!$test"]
          deny:
            - {pkg: github.com/realmgate/realmgate/access, desc: *map}
            - {pkg: github.com/realmgate/realmgate/internal/api, desc: *map}
        front:
          list-mode: lax
          files: ["${config-path}/access/*.go", "${config-path}/access/internal/**", "!$test"]
          deny:
            - {pkg: github.com/realmgate/realmgate/access/guard, desc: *map}
            - {pkg: github.com/realmgate/realmgate/access/httpapi, desc: *map}
            - {pkg: github.com/realmgate/realmgate/access/adminui, desc: *map}
            - {pkg: github.com/realmgate/realmgate/internal/api, desc: *map}
            - {pkg: github.com/realmgate/realmgate/internal/storeurl, desc: *map}
            - {pkg: github.com/realmgate/realmgate/config/, desc: *map}
            - {pkg: github.com/realmgate/realmgate/realm/, desc: *map}
            - {pkg: github.com/realmgate/realmgate/access/internal/histories, desc: *map}
        small-rooms:
          list-mode: lax
          files: ["${config-path}/access/internal/ticket/*.go", "${config-path}/access/internal/passhash/*.go", "${config-path}/access/internal/credential/*.go", "${config-path}/access/internal/httpparams/*.go", "${config-path}/access/internal/fault/*.go", "!$test"]
          allow:
            - github.com/realmgate/realmgate/access/internal/ticket
            - github.com/realmgate/realmgate/access/internal/passhash
            - github.com/realmgate/realmgate/access/internal/credential
            - github.com/realmgate/realmgate/access/internal/httpparams
            - github.com/realmgate/realmgate/access/internal/fault
          deny:
            - {pkg: github.com/realmgate/realmgate/access, desc: *map}
        authority:
          list-mode: lax
          files: ["${config-path}/access/internal/authority/**", "!$test"]
          allow:
            - github.com/realmgate/realmgate/access/internal/change
            - github.com/realmgate/realmgate/access/internal/fault
          deny:
            - {pkg: github.com/realmgate/realmgate/access, desc: *map}
        directory:
          list-mode: lax
          files: ["${config-path}/access/internal/directory/**", "!$test"]
          allow:
            - github.com/realmgate/realmgate/access/internal/change
            - github.com/realmgate/realmgate/access/internal/fault
          deny:
            - {pkg: github.com/realmgate/realmgate/access, desc: *map}
        change:
          list-mode: lax
          files: ["${config-path}/access/internal/change/**", "!$test"]
          allow:
            - github.com/realmgate/realmgate/access/internal/jobs
            - github.com/realmgate/realmgate/access/internal/follow
            - github.com/realmgate/realmgate/access/internal/backends
            - github.com/realmgate/realmgate/access/internal/state
            - github.com/realmgate/realmgate/access/internal/fault
          deny:
            - {pkg: github.com/realmgate/realmgate/access, desc: *map}
        login:
          list-mode: lax
          files: ["${config-path}/access/internal/login/**", "!$test"]
          allow:
            - github.com/realmgate/realmgate/access/internal/login
            - github.com/realmgate/realmgate/access/internal/follow
            - github.com/realmgate/realmgate/access/internal/backends
            - github.com/realmgate/realmgate/access/internal/state
            - github.com/realmgate/realmgate/access/internal/fault
            - github.com/realmgate/realmgate/access/internal/ticket
            - github.com/realmgate/realmgate/access/internal/passhash
          deny:
            - {pkg: github.com/realmgate/realmgate/access, desc: *map}
        jobs:
          list-mode: lax
          files: ["${config-path}/access/internal/jobs/**", "!$test"]
          allow:
            - github.com/realmgate/realmgate/access/internal/follow
            - github.com/realmgate/realmgate/access/internal/state
            - github.com/realmgate/realmgate/access/internal/fault
          deny:
            - {pkg: github.com/realmgate/realmgate/access, desc: *map}
        follow:
          list-mode: lax
          files: ["${config-path}/access/internal/follow/**", "!$test"]
          allow:
            - github.com/realmgate/realmgate/access/internal/state
            - github.com/realmgate/realmgate/access/internal/fault
          deny:
            - {pkg: github.com/realmgate/realmgate/access, desc: *map}
        backends:
          list-mode: lax
          files: ["${config-path}/access/internal/backends/**", "!$test"]
          allow:
            - github.com/realmgate/realmgate/access/internal/state
            - github.com/realmgate/realmgate/access/internal/fault
          deny:
            - {pkg: github.com/realmgate/realmgate/access, desc: *map}
        state:
          list-mode: lax
          files: ["${config-path}/access/internal/state/**", "!$test"]
          allow:
            - github.com/realmgate/realmgate/access/internal/fault
            - github.com/realmgate/realmgate/access/internal/ticket
            - github.com/realmgate/realmgate/access/internal/passhash
          deny:
            - {pkg: github.com/realmgate/realmgate/access, desc: *map}
        handlers:
          list-mode: lax
          files: ["${config-path}/access/guard/**", "${config-path}/access/httpapi/**", "${config-path}/access/adminui/**", "!$test"]
          allow:
            - github.com/realmgate/realmgate/access/internal/credential
            - github.com/realmgate/realmgate/access/internal/httpparams
            - github.com/realmgate/realmgate/access/internal/authority
          deny:
            - {pkg: github.com/realmgate/realmgate/access/internal/, desc: *map}
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
