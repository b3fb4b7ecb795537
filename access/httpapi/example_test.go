package httpapi_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/httpapi"
	"github.com/realmgate/realmgate/config"
)

func Example() {
	m, err := access.Open(context.Background(), config.Memory(config.Files{
		"user.cfg":       []byte("user:joe@pve:1:0:\ntoken:joe@pve!ci:0:0:\nacl:1:/pool/lab:joe@pve:PVEPoolUser:\n"),
		"priv/token.cfg": []byte("joe@pve!ci 78403df1-32f7-47bf-b487-181b42af97f0\n"),
	}), access.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer m.Close()

	mux := http.NewServeMux()
	mux.Handle("/api2/json/", httpapi.New(m, httpapi.Options{}))

	for _, path := range []string{"/access/permissions?path=/pool/lab", "/access/groups/ops"} {
		r, w := httptest.NewRequest(http.MethodGet, "/api2/json"+path, nil), httptest.NewRecorder()
		r.Header.Set("Authorization", "PVEAPIToken=joe@pve!ci=78403df1-32f7-47bf-b487-181b42af97f0")
		mux.ServeHTTP(w, r)
		fmt.Print(w.Code, " ", w.Body)
	}
	// Output:
	// 200 {"data":{"/pool/lab":{"Pool.Audit":1}}}
	// 403 {"data":null,"message":"permission denied","errors":{"message":"permission denied"}}
}
