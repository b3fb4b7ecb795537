package guard_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/privilege"
)

func ExampleGuard_Require() {
	m, err := openManager(sampleFiles()) // access.Open; joe may start VM 100
	if err != nil {
		log.Fatal(err)
	}
	defer m.Close()

	start := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintln(w, guard.Caller(r.Context()), "starts", r.PathValue("vmid"))
	})
	g, mux := guard.New(m, guard.WithRouteParamsOnly()), http.NewServeMux()
	mux.Handle("POST /vms/{vmid}/start", g.Require(acl.Perm("/vms/{vmid}", privilege.VMPowerMgmt), start))

	for _, target := range []string{"/vms/100/start", "/vms/101/start", "/vms/100/start?vmid=101"} {
		r, w := httptest.NewRequest(http.MethodPost, target, nil), httptest.NewRecorder()
		r.Header.Set("Authorization", "PVEAPIToken=joe@pve!ci="+secret)
		mux.ServeHTTP(w, r)
		fmt.Print(w.Code, " ", w.Body)
	}
	// Output:
	// 200 joe@pve!ci starts 100
	// 403 Forbidden
	// 400 vmid is given twice, with different values
}
