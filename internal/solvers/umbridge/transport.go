package umbridge

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/numjson"
)

const (
	maxReply    = 16 << 20 // bytes: far more than any list of outputs, and bounds a reply that never ends
	dialTimeout = 10 * time.Second
	// idleConnections is above any number of threads, so each keeps its own. idleTimeout is below the servers'
	// own limits, so that none closes a connection just as it is reused.
	idleConnections, idleTimeout = 1024, 2 * time.Second
	// exceptionHeader is where cpp-httplib, and so a C++ server, puts the text of an exception.
	exceptionHeader = "EXCEPTION_WHAT"
)

var (
	// errUnreachable is a request that no model saw, and errConnection one whose
	// reply was lost.
	errUnreachable = errors.New("the server cannot be reached")
	errConnection  = errors.New("the connection broke before a reply came, so the server may have died")
)

func newHTTPClient() *http.Client {
	return &http.Client{
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, DialContext: (&net.Dialer{Timeout: dialTimeout}).DialContext,
			TLSHandshakeTimeout: dialTimeout, MaxIdleConnsPerHost: idleConnections, IdleConnTimeout: idleTimeout,
		},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// send returns the body of a good reply. A nil request is a GET.
func send(ctx context.Context, by *http.Client, s *server, path string, request []byte) ([]byte, error) {
	method := http.MethodPost
	if request == nil {
		method = http.MethodGet
	}
	outgoing, err := http.NewRequestWithContext(ctx, method, s.url+path, bytes.NewReader(request))
	if err != nil {
		return nil, external.Fatal{Err: err}
	}
	outgoing.Header.Set("Content-Type", "application/json")
	response, err := by.Do(outgoing)
	if err != nil {
		return nil, transportError(ctx, err)
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxReply+1))
	switch {
	case err != nil:
		return nil, transportError(ctx, err)
	case len(body) > maxReply:
		return nil, fmt.Errorf("the server's reply is longer than %d MiB", maxReply>>20)
	}
	return body, replyError(response, body)
}

// transportError leaves out addresses where it can, since a skipped sample's
// reason must not depend on who solved it.
func transportError(ctx context.Context, err error) error {
	network, isNetwork := errors.AsType[*net.OpError](err)
	switch {
	case isNetwork && network.Op == "proxyconnect":
		return fmt.Errorf("%w: %w: %w", errUnreachable, errProxy, network.Err)
	case isNetwork && network.Op == "dial":
		return fmt.Errorf("%w: %w", errUnreachable, network)
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case isNetwork || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return errConnection
	}
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	return fmt.Errorf("%w: %w", errConnection, err)
}

func replyError(response *http.Response, body []byte) error {
	var kind, message string
	if bytes.Contains(body, []byte(`"error"`)) {
		fields := map[string]*string{"type": &kind, "message": &message}
		_ = readKey(body, "error", func(reply *numjson.Scanner) { // any other form is quoted below
			reply.Object(func(key string) {
				if field := fields[key]; field != nil {
					*field = reply.Text()
				} else {
					reply.Skip()
				}
			})
		})
	}
	reported := fmt.Errorf("the server reported %.80s: %.2000s", kind, message)
	switch status := response.StatusCode; {
	case kind == "ModelNotFound" || kind == "UnsupportedFeature":
		return external.Fatal{Err: reported}
	case kind != "" || message != "":
		return reported
	case response.Header.Get(exceptionHeader) != "":
		return fmt.Errorf("the server's model threw %.2000q", response.Header.Get(exceptionHeader))
	case status == http.StatusServiceUnavailable || status == http.StatusTooManyRequests:
		return fmt.Errorf("%w: it replied %s", errUnreachable, response.Status)
	case status == http.StatusBadGateway || status == http.StatusGatewayTimeout:
		return fmt.Errorf("%w: %s", errConnection, response.Status)
	case status != http.StatusOK:
		return fmt.Errorf("the server replied %s: %.400q", response.Status, bytes.TrimSpace(body))
	}
	return nil
}

func readKey(object []byte, key string, read func(*numjson.Scanner)) error {
	found, reply := false, numjson.New(object)
	reply.Object(func(name string) {
		if name == key && !found {
			found = true
			read(reply)
		} else {
			reply.Skip()
		}
	})
	if reply.Err() != nil {
		return fmt.Errorf("the server's reply is malformed: %w", reply.Err())
	} else if !found {
		return fmt.Errorf("the server's reply has no %s: %.200q", key, object)
	}
	return nil
}

// errProxy is a proxy that cannot be reached, so nothing is known of the server behind it.
var errProxy = errors.New("the proxy cannot be reached")

// errProxied marks an error that already names its proxy.
var errProxied = errors.New("the request went through the proxy")

// throughProxy adds to an error that the request went to a proxy, if it did. A cluster
// often sets one for the internet, which cannot see the cluster's own nodes.
func throughProxy(s *server, err error) error {
	request, parseErr := http.NewRequest(http.MethodGet, s.url, nil)
	if err == nil || parseErr != nil || errors.Is(err, errProxied) {
		return err
	}
	proxy, _ := http.ProxyFromEnvironment(request) // the request has reported that error
	if proxy == nil {
		return err
	}
	variable := strings.ToUpper(request.URL.Scheme) + "_PROXY"
	if os.Getenv(variable) == "" {
		variable = strings.ToLower(variable)
	}
	return fmt.Errorf("%w; %w %s, which %s names, so if the server is on your own network, add %s to NO_PROXY",
		err, errProxied, proxy.Host, variable, request.URL.Hostname())
}
