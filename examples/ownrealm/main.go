// Ownrealm plugs in a realm type of its own, which asks a web service whether a
// password is right, and logs in through it.
//
//	go run ./examples/ownrealm
package main

import (
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/realm"
)

// basicType serves the sections "basic: <realm>" of domains.cfg.
var basicType = realm.Type{Name: "basic", Open: func(c realm.Config) (realm.Realm, error) {
	if c.Settings["url"] == "" {
		return nil, errors.New("a realm of type basic needs the setting url")
	}
	return basicRealm{url: c.Settings["url"]}, nil
}}

type basicRealm struct{ url string }

// client follows no redirect: a login page would answer 200.
var client = &http.Client{
	Timeout:       10 * time.Second,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// Authenticate tells a wrong password from a service that is down.
func (b basicRealm) Authenticate(ctx context.Context, c realm.Credentials) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, b.url, nil)
	if err != nil {
		return err
	}
	request.SetBasicAuth(c.Name, c.Password)
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	switch response.StatusCode {
	case http.StatusOK:
		return nil
	case http.StatusUnauthorized:
		return realm.ErrCredentials
	}
	return fmt.Errorf("the service answered %s", response.Status)
}

// service stands for the one that your company has.
func service(w http.ResponseWriter, r *http.Request) {
	if name, password, _ := r.BasicAuth(); subtle.ConstantTimeCompare([]byte(name+":"+password), []byte("joe:correct horse")) != 1 {
		w.WriteHeader(http.StatusUnauthorized)
	}
}

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	server := httptest.NewServer(http.HandlerFunc(service))
	defer server.Close()

	m, err := access.Open(ctx, config.Memory(nil), access.Options{Realms: []realm.Type{basicType}, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	defer m.Close()
	if err := m.Admin().Update(ctx, func(tx *access.Tx) error {
		return errors.Join(
			tx.AddRealm("corp", "basic", access.RealmChange{Settings: map[string]string{"url": server.URL}}),
			tx.AddUser("joe@corp", access.UserChange{}))
	}); err != nil {
		return err
	}

	try := func(password string) {
		session, err := m.Login(ctx, access.Credentials{User: "joe@corp", Password: password})
		switch {
		case err == nil:
			fmt.Println("logged in as", session.User)
		case errors.Is(err, access.ErrUnavailable):
			fmt.Println("the realm is out of reach")
		default:
			fmt.Println(err)
		}
	}
	try("correct horse")
	try("a wrong guess")
	server.Close()
	try("correct horse")
	return nil
}
