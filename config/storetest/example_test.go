package storetest_test

import (
	"testing"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/storetest"
)

func ExampleRun() {
	// In your package, this is a function named TestStore.
	_ = func(t *testing.T) {
		storetest.Run(t, func(t *testing.T) (a, b config.Store) {
			folder := t.TempDir()
			return config.Dir(folder), config.Dir(folder)
		})
	}
}
