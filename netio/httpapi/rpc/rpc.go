// Package rpc serves darter.proto by gRPC, gRPC-Web and Connect.
package rpc

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"

	"connectrpc.com/connect"
	"connectrpc.com/grpcreflect"

	"github.com/darterdb/darter/netio/httpapi/gateway"
	"github.com/darterdb/darter/netio/httpapi/rpc/darterv1"
)

// SnapshotPath is the one procedure whose time grows with the data.
const SnapshotPath = darterv1.StoreCreateSnapshotProcedure

// Handlers returns the handler of each procedure, by its path. They need a session
// in the request's context. Reflection also lists the other services that are named.
func Handlers(maxMessageBytes int, cluster gateway.Cluster, others ...string) map[string]http.Handler {
	const compressMinBytes = 1 << 10
	options := connect.WithHandlerOptions(connect.WithReadMaxBytes(maxMessageBytes),
		connect.WithCompressMinBytes(compressMinBytes), connect.WithInterceptors(connect.UnaryInterceptorFunc(withCodes)))
	handlers := map[string]http.Handler{}

	prefix, service := darterv1.NewStoreHandler(store{cluster}, options)
	methods := darterv1.File_darterv1_darter_proto.Services().ByName("Store").Methods()
	for i := range methods.Len() {
		handlers[prefix+string(methods.Get(i).Name())] = service
	}
	reflector := grpcreflect.NewStaticReflector(append([]string{darterv1.StoreName}, others...)...)
	for _, version := range []func(*grpcreflect.Reflector, ...connect.HandlerOption) (string, http.Handler){
		grpcreflect.NewHandlerV1, grpcreflect.NewHandlerV1Alpha,
	} {
		prefix, reflection := version(reflector, options)
		handlers[prefix+"ServerReflectionInfo"] = reflection
	}
	return handlers
}

var codes = map[int]connect.Code{
	http.StatusBadRequest:            connect.CodeInvalidArgument,
	http.StatusUnauthorized:          connect.CodeUnauthenticated,
	http.StatusForbidden:             connect.CodePermissionDenied,
	http.StatusNotFound:              connect.CodeUnimplemented,
	http.StatusConflict:              connect.CodeFailedPrecondition,
	http.StatusRequestEntityTooLarge: connect.CodeResourceExhausted,
	http.StatusTooManyRequests:       connect.CodeResourceExhausted,
	http.StatusInsufficientStorage:   connect.CodeResourceExhausted,
	http.StatusServiceUnavailable:    connect.CodeUnavailable,
	http.StatusGatewayTimeout:        connect.CodeDeadlineExceeded,
}

func withCode(err error) error {
	if failure, ok := errors.AsType[*gateway.Error](err); ok {
		return connect.NewError(cmp.Or(codes[failure.Status], connect.CodeInternal), failure)
	}
	return err
}

func withCodes(next connect.UnaryFunc) connect.UnaryFunc {
	return func(ctx context.Context, request connect.AnyRequest) (connect.AnyResponse, error) {
		response, err := next(ctx, request)
		return response, withCode(err)
	}
}

var errorWriter = connect.NewErrorWriter()

// WriteError answers a call with an error, in the caller's protocol. It reports
// false, and does nothing, if the request is no call.
func WriteError(w http.ResponseWriter, r *http.Request, err error) bool {
	isCall := strings.HasPrefix(r.URL.Path, "/darter.") || strings.HasPrefix(r.URL.Path, "/grpc.")
	if !isCall || r.Method != http.MethodPost || !errorWriter.IsSupported(r) {
		return false
	}
	_ = errorWriter.Write(w, r, withCode(err)) // fails only if the client has gone
	return true
}
