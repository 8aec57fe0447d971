package umbridge

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
)

// errProxy is a proxy that cannot be reached, so nothing is known of the server behind it.
var errProxy = errors.New("the proxy cannot be reached")

// throughProxy adds to an error that the request went to a proxy, if it did. A cluster
// often sets one for the internet, which cannot see the cluster's own nodes.
func throughProxy(s *server, err error) error {
	request, parseErr := http.NewRequest(http.MethodGet, s.url, nil)
	if err == nil || parseErr != nil {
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
	return fmt.Errorf("%w; the request went through the proxy %s, which %s names, so if the server is on your own "+
		"network, add %s to NO_PROXY", err, proxy.Host, variable, request.URL.Hostname())
}
