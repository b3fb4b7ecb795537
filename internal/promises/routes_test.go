package promises

import (
	"testing"

	"github.com/realmgate/realmgate/internal/api"
	"github.com/realmgate/realmgate/internal/testkit"
)

func TestReleasedRoutesStay(t *testing.T) {
	present := map[string][]string{}
	for _, op := range api.All {
		present[op.Route] = []string{}
		for _, p := range op.Params {
			present[op.Route] = append(present[op.Route], p.Name)
		}
	}
	testkit.StillHas(t, "testdata/routes.txt", present)
}
