package storetest

import (
	"context"
	"testing"
	"time"

	"github.com/realmgate/realmgate/config"
)

// patience only keeps a broken Store from hanging the test.
const patience = 30 * time.Second

func watch(t *testing.T, a, b config.Store) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	events, ended := make(chan config.WatchEvent), make(chan struct{})
	go func() {
		defer close(ended)
		a.Watch(ctx, []string{"watched", "priv/watched"}, func(e config.WatchEvent) {
			select {
			case events <- e:
			case <-ctx.Done():
			}
		})
	}()
	await := func(what string, want config.WatchEvent) {
		t.Helper()
		for timeout := time.After(patience); ; {
			select {
			case e := <-events:
				if e == want {
					return
				}
			case <-timeout:
				t.Fatalf("Watch did not report %s", what)
			}
		}
	}
	await("its start", config.WatchEvent{Changed: true})
	for _, files := range []config.Files{
		{"watched": []byte("1")}, {"watched": []byte("2")}, {"priv/watched": {}}, {"watched": nil},
	} {
		await("that all is quiet", config.WatchEvent{})
		mustPut(t, b, files)
		await("a change", config.WatchEvent{Changed: true})
	}
	cancel()
	select {
	case <-ended:
	case <-time.After(patience):
		t.Fatal("Watch outlived its context")
	}
}
