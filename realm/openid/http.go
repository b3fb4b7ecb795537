package openid

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
)

const maxResponse = 1 << 20

func isWebURL(u *url.URL) bool { return (u.Scheme == "https" || u.Scheme == "http") && u.Host != "" }

func isDowngrade(issuer, u *url.URL) bool { return issuer.Scheme == "https" && u.Scheme != "https" }

// newHTTPClient sets the time limit on the client, because go-oidc fetches keys
// without the caller's context.
func newHTTPClient(opts Options, issuer *url.URL) *http.Client {
	client := *opts.HTTPClient
	client.Timeout = min(cmp.Or(client.Timeout, opts.Timeout), opts.Timeout)
	client.Transport = transport{next: cmp.Or(client.Transport, http.DefaultTransport), issuer: issuer}
	return &client
}

// transport holds every request, redirected ones too, to the same limits.
type transport struct {
	next   http.RoundTripper
	issuer *url.URL
}

func (t transport) RoundTrip(request *http.Request) (*http.Response, error) {
	var refusal error
	switch redirect := request.Response; {
	case isDowngrade(t.issuer, request.URL):
		refusal = errors.New("will not use plain HTTP, since issuer-url is https")
	case redirect != nil && request.Method == http.MethodPost:
		refusal = errors.New("will not send the code and the client's key after a redirect")
	}
	if refusal != nil {
		if request.Body != nil {
			_ = request.Body.Close()
		}
		return nil, refusal
	}
	response, err := t.next.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	// go-oidc puts an error page in its error, and that may repeat the access token.
	if request.Method == http.MethodGet && response.StatusCode >= http.StatusBadRequest {
		_ = response.Body.Close()
		return nil, fmt.Errorf("HTTP status %d", response.StatusCode)
	}
	response.Body = http.MaxBytesReader(nil, response.Body, maxResponse)
	return response, nil
}
