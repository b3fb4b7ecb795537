package yubico

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha1"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/realmgate/realmgate/internal/realmkeys"
)

const (
	yubiCloud  = "https://api.yubico.com/wsapi/2.0/verify"
	timeout    = 10 * time.Second
	maxReply   = 16 << 10
	retries    = 3
	firstPause = 100 * time.Millisecond
)

// Verify asks the realm's validation server about an OTP, which spends it. An
// error means that no verdict came that can be trusted. A nil client is the default.
func Verify(ctx context.Context, client *http.Client, realm realmkeys.Enforced, otp string) (bool, error) {
	key, err := base64.StdEncoding.DecodeString(realm.Key)
	if err != nil || len(key) == 0 {
		return false, errors.New("the realm's Yubico API key is not base64")
	}
	request := pairs{"id": realm.ID, "otp": otp, "nonce": rand.Text()}
	body, err := fetch(ctx, client, cmp.Or(realm.URL, yubiCloud), request, key)
	if failed, ok := errors.AsType[*url.Error](err); ok {
		err = failed.Err // the URL holds the OTP
	}
	if err != nil {
		return false, fmt.Errorf("asking the Yubico server: %w", err)
	}
	return judge(body, request, key)
}

func fetch(ctx context.Context, client *http.Client, address string, request pairs, key []byte) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return "", err
	}
	query, signed := req.URL.Query(), maps.Clone(request)
	for name, value := range request {
		query.Set(name, value)
	}
	for name := range query { // the address may bring pairs of its own
		signed[name] = query.Get(name)
	}
	query.Set("h", signed.sign(key))
	req.URL.RawQuery = query.Encode()

	// A redirect would hand the unspent OTP to another host.
	direct := *cmp.Or(client, http.DefaultClient)
	direct.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	resp, err := send(&direct, req)
	if err != nil {
		return "", err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return "", fmt.Errorf("HTTP status %d", resp.StatusCode)
	}
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxReply))
	return string(body), err
}

// send tries again after a 5xx, which one server of a pool may give. The nonce
// stays, so an OTP that a failed try has spent is a REPLAYED_REQUEST, and not held
// against the user.
func send(client *http.Client, req *http.Request) (*http.Response, error) {
	for try := 0; ; try++ {
		resp, err := client.Do(req)
		if err != nil || resp.StatusCode < http.StatusInternalServerError || try == retries {
			return resp, err
		}
		resp.Body.Close()
		select {
		case <-time.After(firstPause << try):
		case <-req.Context().Done():
			return nil, req.Context().Err()
		}
	}
}

// faults are the statuses that say nothing about the OTP. Only these are ever
// quoted, since a server may echo anything.
var faults = []string{
	"BACKEND_ERROR", "NOT_ENOUGH_ANSWERS", "BAD_SIGNATURE", "MISSING_PARAMETER",
	"NO_SUCH_CLIENT", "OPERATION_NOT_ALLOWED", "REPLAYED_REQUEST",
}

func judge(body string, request pairs, key []byte) (bool, error) {
	reply, err := parseReply(body)
	if err != nil {
		return false, err
	}
	status := reply["status"]
	// Before the signature: a server that does not know our id cannot sign.
	if slices.Contains(faults, status) {
		return false, fmt.Errorf("the Yubico server answers %s", status)
	}
	if !hmac.Equal([]byte(reply["h"]), []byte(reply.sign(key))) {
		return false, errors.New("the Yubico server's reply is not signed with the realm's API key")
	}
	for _, name := range []string{"otp", "nonce"} {
		// Servers leave out the echo when they refuse a malformed OTP.
		if echo, present := reply[name]; echo != request[name] && (present || status == "OK") {
			return false, fmt.Errorf("the Yubico server's reply is for another %s", name)
		}
	}
	if status != "OK" && status != "BAD_OTP" && status != "REPLAYED_OTP" {
		return false, errors.New("the Yubico server's reply has no known status")
	}
	return status == "OK", nil
}

type pairs map[string]string

func parseReply(body string) (pairs, error) {
	reply := pairs{}
	for line := range strings.Lines(body) {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		name, value, ok := strings.Cut(line, "=")
		// With "&" in a line, two different replies would share a signature.
		if _, twice := reply[name]; twice || !ok || strings.Contains(line, "&") {
			return nil, errors.New("the Yubico server's reply is not lines of key=value")
		}
		reply[name] = value
	}
	return reply, nil
}

func (p pairs) sign(key []byte) string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(p)) {
		if name != "h" {
			parts = append(parts, name+"="+p[name])
		}
	}
	mac := hmac.New(sha1.New, key)
	mac.Write([]byte(strings.Join(parts, "&")))
	return base64.StdEncoding.EncodeToString(mac.Sum(nil))
}
