module github.com/realmgate/realmgate/test/integration

go 1.26.0

require github.com/realmgate/realmgate v0.0.0

replace github.com/realmgate/realmgate => ../..
