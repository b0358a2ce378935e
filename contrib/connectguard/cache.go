package connectguard

import (
	"context"

	"connectrpc.com/connect"
)

const cacheControl = "Cache-Control"

// keepPrivate keeps a cache from giving the answer to a guarded GET without asking the
// guard again. A handler that has set Cache-Control itself is left to its choice.
func keepPrivate(ctx context.Context, response connect.AnyResponse, err error) {
	info, ok := connect.CallInfoForHandlerContext(ctx)
	if !ok {
		return
	}
	header := info.ResponseHeader()
	if header.Get(cacheControl) == "" && !hasCacheControl(response, err) {
		header.Set(cacheControl, "private, no-cache")
	}
}

// hasCacheControl reports whether Connect will send that header for a handler's results.
func hasCacheControl(response connect.AnyResponse, err error) bool {
	if err == nil {
		return response.Header().Get(cacheControl) != ""
	}
	failure := asConnectError(err)
	return failure != nil && metaOf(failure).Get(cacheControl) != ""
}
