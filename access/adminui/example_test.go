package adminui_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/adminui"
	"github.com/realmgate/realmgate/config"
)

func ExampleNew() {
	m, err := access.Open(context.Background(), config.Memory(nil), access.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer m.Close()

	mux := http.NewServeMux()
	mux.Handle("/admin/", adminui.New(m, adminui.Options{Prefix: "/admin", Name: "Backups"}))

	reply := httptest.NewRecorder()
	mux.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/admin/users", nil))
	fmt.Println(reply.Code, reply.Header().Get("Location"))
	// Output: 303 /admin/login?next=%2Fadmin%2Fusers
}
