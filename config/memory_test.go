package config_test

import (
	"testing"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/storetest"
)

func TestMemory(t *testing.T) {
	storetest.Run(t, func(*testing.T) (config.Store, config.Store) {
		store := config.Memory(nil)
		return store, store
	})
}
