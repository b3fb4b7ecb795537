package yubico

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/internal/realmkeys"
)

const (
	apiKey = "12345678901234567890"
	otp    = "ccccccbbbbbbdededededededededededededededede"
)

func signature(key, message string) string {
	mac := hmac.New(sha1.New, []byte(key))
	mac.Write([]byte(message))
	return base64.StdEncoding.EncodeToString(mac.Sum(nil))
}

// signed makes a reply from pairs that are sorted and joined already.
func signed(key, message string) string {
	return "h=" + signature(key, message) + "\r\n" + strings.ReplaceAll(message, "&", "\r\n") + "\r\n\r\n"
}

func realmAt(server *httptest.Server) realmkeys.Enforced {
	return realmkeys.Enforced{Type: "yubico", ID: "7", Key: base64.StdEncoding.EncodeToString([]byte(apiKey)), URL: server.URL}
}

func TestScriptedServer(t *testing.T) {
	const echo = "nonce=NONCE&otp=" + otp
	for name, c := range map[string]struct {
		key, reply, tail string
		valid            bool
		fault            string
	}{
		"good":             {key: apiKey, reply: echo + "&status=OK&t=now", valid: true},
		"replayed":         {key: apiKey, reply: echo + "&status=REPLAYED_OTP"},
		"bad, no echo":     {key: apiKey, reply: "status=BAD_OTP"},
		"forged signature": {key: "other", reply: echo + "&status=OK", fault: "not signed"},
		"forged refusal":   {key: "other", reply: echo + "&status=BAD_OTP", fault: "not signed"},
		"wrong nonce":      {key: apiKey, reply: "nonce=old&otp=" + otp + "&status=OK", fault: "another nonce"},
		"wrong otp":        {key: apiKey, reply: echo + "c&status=OK", fault: "another otp"},
		"good, no echo":    {key: apiKey, reply: "status=OK", fault: "another otp"},
		"second status":    {key: apiKey, reply: echo + "&status=BAD_OTP", tail: "status=OK", fault: "key=value"},
		"backend error":    {key: apiKey, reply: echo + "&status=BACKEND_ERROR", fault: "BACKEND_ERROR"},
		"too few answers":  {key: apiKey, reply: echo + "&status=NOT_ENOUGH_ANSWERS", fault: "NOT_ENOUGH_ANSWERS"},
		"unknown status":   {key: apiKey, reply: echo + "&status=OKAY", fault: "no known status"},
	} {
		t.Run(name, func(t *testing.T) {
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				nonce := r.FormValue("nonce")
				assert.Regexp(t, "^[A-Z0-9]{16,40}$", nonce)
				assert.Equal(t, signature(apiKey, "id=7&nonce="+nonce+"&otp="+otp), r.FormValue("h"))
				assert.Len(t, r.Form, 4)
				fmt.Fprint(w, signed(c.key, strings.Replace(c.reply, "NONCE", nonce, 1)), c.tail)
			}))
			defer server.Close()
			valid, err := Verify(t.Context(), nil, realmAt(server), otp)
			assert.Equal(t, c.valid, valid)
			if c.fault == "" {
				assert.NoError(t, err)
			} else {
				assert.ErrorContains(t, err, c.fault)
			}
		})
	}
}

func TestOutagesDoNotLeakTheOTP(t *testing.T) {
	for cause, handler := range map[string]http.Handler{
		"HTTP status 302": http.RedirectHandler("/elsewhere", http.StatusFound),
		"EOF":             http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }),
	} {
		server := httptest.NewServer(handler)
		_, err := Verify(t.Context(), nil, realmAt(server), otp)
		server.Close()
		require.ErrorContains(t, err, cause)
		assert.NotContains(t, err.Error(), otp)
	}
}

func TestAServerErrorIsRetried(t *testing.T) {
	for name, c := range map[string]struct {
		failures    []int
		then, fault string
		asked       int
	}{
		"once":             {failures: []int{502}, then: "OK", asked: 2},
		"three times":      {failures: []int{500, 503, 504}, then: "OK", asked: 4},
		"for good":         {failures: []int{500, 500, 500, 503}, fault: "HTTP status 503", asked: 4},
		"not a 5xx":        {failures: []int{404}, fault: "HTTP status 404", asked: 1},
		"it spent the OTP": {failures: []int{504}, then: "REPLAYED_REQUEST", fault: "REPLAYED_REQUEST", asked: 2},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var queries []string
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if queries = append(queries, r.URL.RawQuery); len(queries) <= len(c.failures) {
					w.WriteHeader(c.failures[len(queries)-1])
					return
				}
				fmt.Fprint(w, signed(apiKey, "nonce="+r.FormValue("nonce")+"&otp="+otp+"&status="+c.then))
			}))
			valid, err := Verify(t.Context(), nil, realmAt(server), otp)
			server.Close()
			if assert.Equal(t, c.fault == "", valid); c.fault != "" {
				assert.ErrorContains(t, err, c.fault)
			}
			require.Len(t, queries, c.asked)
			assert.Equal(t, queries[0], queries[c.asked-1])
		})
	}
}

func FuzzReply(f *testing.F) {
	f.Add(signed(apiKey, "nonce=n&otp="+otp+"&status=OK"))
	f.Add("status=OK\nh=\n=\n")
	f.Fuzz(func(t *testing.T, body string) {
		valid, _ := judge(body, pairs{"otp": otp, "nonce": "n"}, []byte("a key that signed no seed"))
		require.False(t, valid)
		reply, err := parseReply(body)
		if err != nil {
			return
		}
		var rewritten strings.Builder
		for name, value := range reply {
			rewritten.WriteString(name + "=" + value + "\r\n")
		}
		again, err := parseReply(rewritten.String())
		require.NoError(t, err)
		require.Equal(t, reply, again)
	})
}
