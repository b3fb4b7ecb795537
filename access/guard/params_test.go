package guard_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/access/guard"
)

const (
	formType      = "application/x-www-form-urlencoded"
	jsonType      = "application/json"
	multipartType = "multipart/form-data; boundary=B"
)

func parts(vmids ...string) (body string) {
	for _, vmid := range vmids {
		body += "--B\r\nContent-Disposition: form-data; name=\"vmid\"\r\n\r\n" + vmid + "\r\n"
	}
	return body + "--B--\r\n"
}

var paramCases = []struct {
	target, contentType, body string
	status                    int
}{
	{"/start?vmid=100", "", "", 200},
	{"/start", formType, "vmid=1%300", 200},
	{"/start", multipartType, parts("100"), 200},
	{"/start", jsonType, `{"vmid":100,"other":{"vmid":101}}`, 200},
	{"/start", "", ` {"VMID":"100"}`, 200},
	{"/vms/100?vmid=100&VMID=100&x=1&x=2", jsonType, `{"vmid":"100","vmid":100}`, 200},
	{"/vms/100", "application/octet-stream", "vmid=101", 200},
	{"/users", jsonType, `{"groups":["a1","a2"]}`, 200},

	{"/start", "", "", 403},
	{"/start", formType, "vmid=101", 403},
	{"/start", jsonType, `{"vmid":null}`, 403},
	{"/vms/101%2F..%2F100", "", "", 403},
	{"/vms/100%2Fx", "", "", 403},
	{"/start?vmid=0100", "", "", 403},
	{"/users", jsonType, `{"groups":["a1","admins"]}`, 403},

	{"/vms/100?vmid=101", "", "", 400},
	{"/vms/100?vmid=", "", "", 400},
	{"/vms/100?VMID=101", "", "", 400},
	{"/start?Vmid=100", "", "", 400},
	{"/start?vmid=100&vmid=101", "", "", 400},
	{"/start?vmid=&vmid=100", "", "", 400},
	{"/start?vmid=100&x=1;vmid=101", "", "", 400},
	{"/start?vmid=100", formType, "vmid=101", 400},
	{"/start?vmid=100", "Application/X-WWW-Form-Urlencoded; charset=utf-8", "%76mid=101", 400},
	{"/start?vmid=100", formType + "; =", "vmid=101", 400},
	{"/vms/100", multipartType, parts("101"), 400},
	{"/start", multipartType, parts("100", "101"), 400},
	{"/start", multipartType, strings.TrimSuffix(parts("100"), "--B--\r\n"), 400},
	{"/vms/100", jsonType, `{"VmId":101}`, 400},
	{"/vms/100", jsonType, `{"\u0076mid":101}`, 400},
	{"/vms/100", "text/plain", "\n" + `{"vmid":101} and more`, 400},
	{"/vms/100", formType, `{"vmid":101}`, 400},
	{"/vms/100", "image/png", strings.Repeat(" ", 5000) + `{"vmid":101}`, 400},
	{"/start", jsonType, `{"vmid":100,"vmid":101}`, 400},
	{"/start", jsonType, `{"vmid":100}{"vmid":101}`, 400},
	{"/start", jsonType, `{"vmid":100,"vmid":null}`, 400},
	{"/start", jsonType, `{"vmid":1e2}`, 400},
	{"/start", jsonType, `{"vmid":[100]}`, 400},
	{"/vms/100", "application/merge-patch+json", `{"vmid":`, 400},
	{"/users?groups=a1", jsonType, `{"groupſ":"admins"}`, 400},
	{"/users?groups=a1&groups=admins", "", "", 400},
}

func TestParameters(t *testing.T) {
	handler := routes(guard.New(open(t, sampleFiles())), echo)
	for _, c := range paramCases {
		w := serve(handler, request("POST "+c.target, c.body, "Authorization", tokenHeader, "Content-Type", c.contentType))
		assert.Equal(t, c.status, w.Code, c)
		if c.status == http.StatusOK {
			assert.True(t, strings.HasSuffix(w.Body.String(), " "+c.body), "the handler reads the whole body: %v", c)
		} else {
			assert.NotContains(t, w.Body.String(), "joe", c)
		}
	}
}

func TestLargeAndCompressedBodies(t *testing.T) {
	handler := routes(guard.New(open(t, sampleFiles())), echo)
	send := func(handler http.Handler, target, body string, headers ...string) int {
		w := serve(handler, request("PUT "+target, body, append(headers, "Authorization", tokenHeader)...))
		assert.True(t, w.Code != http.StatusOK || strings.HasSuffix(w.Body.String(), body))
		return w.Code
	}
	mebibyte := strings.Repeat("x", 1<<20)
	assert.Equal(t, 200, send(handler, "/vms/100", mebibyte, "Content-Type", formType))
	assert.Equal(t, 413, send(handler, "/vms/100", mebibyte+"x", "Content-Type", formType))
	assert.Equal(t, 413, send(handler, "/vms/100", "{"+mebibyte))
	assert.Equal(t, 413, send(handler, "/vms/100", strings.Repeat(" ", 1<<21)+`{"vmid":101}`))
	assert.Equal(t, 413, send(http.MaxBytesHandler(handler, 5), "/vms/100", `{"vmid":100}`))
	assert.Equal(t, 200, send(handler, "/vms/100", mebibyte+mebibyte), "an upload")
	assert.Equal(t, 200, send(handler, "/whoami", mebibyte+mebibyte, "Content-Type", jsonType))
	assert.Equal(t, 415, send(handler, "/vms/100", "x", "Content-Encoding", "identity", "Content-Encoding", "gzip"))
}

func TestAFormThatEarlierMiddlewareHasRead(t *testing.T) {
	handler := routes(guard.New(open(t, sampleFiles())), echo)
	for contentType, body := range map[string]string{formType: "vmid=101", multipartType: parts("101")} {
		r := request("POST /vms/100", body, "Authorization", tokenHeader, "Content-Type", contentType)
		require.Equal(t, "101", r.FormValue("vmid"))
		assert.Equal(t, http.StatusBadRequest, serve(handler, r).Code)
	}
}

// FuzzHandlerReadsWhatWasChecked reads vmid in each way that the standard library has.
func FuzzHandlerReadsWhatWasChecked(f *testing.F) {
	for _, c := range paramCases {
		_, query, _ := strings.Cut(c.target, "?")
		f.Add(query, c.contentType, c.body)
	}
	g := guard.New(open(f, sampleFiles()))
	fromForm := func(r *http.Request) []string {
		_ = r.ParseMultipartForm(1 << 20) // handlers go on with what could be parsed
		return r.Form["vmid"]
	}
	fromJSON := func(r *http.Request) []string {
		var body struct{ VMID json.RawMessage }
		var text string
		if _ = json.NewDecoder(r.Body).Decode(&body); body.VMID == nil {
			return nil
		} else if json.Unmarshal(body.VMID, &text) != nil {
			text = string(body.VMID)
		}
		return []string{text}
	}
	f.Fuzz(func(t *testing.T, query, contentType, body string) {
		for _, read := range []func(*http.Request) []string{fromForm, fromJSON} {
			r := request("POST /vms/100", body, "Authorization", tokenHeader, "Content-Type", contentType)
			r.URL.RawQuery = query
			r.SetPathValue("vmid", "100")
			serve(g.Require(mayStart, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				for _, vmid := range read(r) {
					require.Equal(t, "100", vmid)
				}
			})), r)
		}
	})
}
