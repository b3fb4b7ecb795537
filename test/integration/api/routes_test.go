package api_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/access/guard"
	"github.com/realmgate/realmgate/internal/api"
)

var callers = strings.Fields(world)

func headerOf(t *testing.T, m *access.Manager, caller string) http.Header {
	header := http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}
	switch caller {
	case "anonymous":
	case "bare", "strong":
		header.Set("Authorization", "PVEAPIToken=admin@pve!"+caller+"="+tokenSecret)
	default:
		session, err := m.Login(t.Context(), access.Credentials{User: caller + "@pve", Password: password})
		require.NoError(t, err)
		header.Set("Cookie", guard.CookieName+"="+session.Ticket)
		header.Set(guard.CSRFName, session.CSRFToken)
	}
	return header
}

// send puts the parameters of a GET or a DELETE in the query, as Proxmox VE's clients do.
func send(t *testing.T, base string, header http.Header, route, params string) (int, []byte) {
	values, err := url.ParseQuery(params)
	require.NoError(t, err)
	method, path, _ := strings.Cut(route, " ")
	for name := range values {
		if slot := "{" + name + "}"; strings.Contains(path, slot) {
			path = strings.Replace(path, slot, url.PathEscape(values.Get(name)), 1)
			values.Del(name)
		}
	}
	form := values.Encode()
	if method == http.MethodGet || method == http.MethodDelete {
		path, form = path+"?"+form, ""
	}
	r, err := http.NewRequestWithContext(t.Context(), method, base+path, strings.NewReader(form))
	require.NoError(t, err)
	r.Header = header
	response, err := http.DefaultClient.Do(r)
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return response.StatusCode, body
}

func TestEveryRouteHasACase(t *testing.T) {
	for _, op := range api.All {
		assert.True(t, slices.ContainsFunc(routeCases, func(c routeCase) bool { return c.route == op.Route && c.allowed != "" }), op.Route)
	}
}

func TestEveryRouteAsEveryCaller(t *testing.T) {
	directory := startDirectory(t)
	provider, sso := startProvider(t)
	for _, c := range routeCases {
		for _, caller := range callers {
			t.Run(c.route+" "+c.params+" as "+caller, func(t *testing.T) {
				base, m, store := serve(t, directory, sso)
				header, params := headerOf(t, m, caller), strings.Replace(c.params, "CODE", code(t, 0), 1)
				if strings.Contains(params, "CALLBACK") {
					authURL, _, err := m.BeginRedirect(t.Context(), "sso", callback)
					require.NoError(t, err)
					grant, state := provider.Login(t, authURL, "ann")
					params = strings.Replace(params, "CALLBACK", url.Values{"code": {grant}, "state": {state}}.Encode(), 1)
				}
				before, err := store.Read(t.Context(), "/")
				require.NoError(t, err)

				status, body := send(t, base, header, c.route, params)
				switch {
				case slices.Contains(strings.Fields(c.allowed), caller):
					require.Equal(t, http.StatusOK, status, "%s", body)
					return
				case caller == "anonymous":
					require.Equal(t, http.StatusUnauthorized, status, "%s", body)
				default:
					require.Equal(t, http.StatusForbidden, status, "%s", body)
				}
				after, err := store.Read(t.Context(), "/")
				require.NoError(t, err)
				assert.Equal(t, before, after, "a refusal changes nothing")
			})
		}
	}
}

func TestListingsShowWhatTheCallerMaySee(t *testing.T) {
	base, m, _ := serve(t)
	type item struct{ UserID, GroupID, PoolID, Path string }
	for path, shown := range map[string]map[string]string{
		"/access/users": {
			"auditor":  "admin@pve auditor@pve delegate@pve member@pve nobody@pve outsider@pve root@pam",
			"delegate": "delegate@pve member@pve", "nobody": "nobody@pve",
		},
		"/access/groups": {"auditor": "others team", "delegate": "team"},
		"/access/tfa":    {"auditor": "member@pve outsider@pve", "delegate": "member@pve"},
		"/access/acl":    {"auditor": "/ /access/groups/team /access/realm/pve /pool/lab /vms/100", "delegate": "/pool/lab /vms/100"},
		"/pools":         {"auditor": "lab vault", "delegate": "lab"},
	} {
		for _, caller := range []string{"auditor", "delegate", "nobody", "bare"} {
			status, body := send(t, base, headerOf(t, m, caller), "GET "+path, "")
			require.Equal(t, http.StatusOK, status)
			var reply struct{ Data []item }
			require.NoError(t, json.Unmarshal(body, &reply))
			var ids []string
			for _, i := range reply.Data {
				ids = append(ids, i.UserID+i.GroupID+i.PoolID+i.Path)
			}
			assert.Equal(t, shown[caller], strings.Join(slices.Compact(ids), " "), "%s as %s", path, caller)
		}
	}
}
