package httpapi

import (
	"fmt"
	"io"
	"net/http"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/darterdb/darter/netio/httpapi/gateway"
)

// uploadStall is how long an upload may send nothing.
const uploadStall = 30 * time.Second

// adminService is a gRPC service for administrators, which another layer answers.
type adminService struct {
	names   []string
	handler http.Handler
	methods map[string]protoreflect.MethodDescriptor // by path
}

// MountAdmin serves a gRPC service to administrators. Its calls may take any time, and a
// stream from the client any size, so the handler must bound each message. Call it before Serve.
func (s *Server) MountAdmin(service protoreflect.ServiceDescriptor, handler http.Handler) {
	s.admin = adminService{[]string{string(service.FullName())}, handler, map[string]protoreflect.MethodDescriptor{}}
	for i := range service.Methods().Len() {
		method := service.Methods().Get(i)
		s.admin.methods[fmt.Sprintf("/%s/%s", service.FullName(), method.Name())] = method
	}
}

func (a adminService) routes() (routes []route) {
	for path, method := range a.methods {
		needs := []gateway.Command{gateway.Words("CONFIG", "GET", "*")}
		if options, _ := method.Options().(*descriptorpb.MethodOptions); options.GetIdempotencyLevel() != descriptorpb.MethodOptions_NO_SIDE_EFFECTS {
			// These can steer the cluster, and read every key as a replica does.
			needs = append(needs, gateway.Words("CLUSTER", "FAILOVER"), gateway.Words("PSYNC", "?", "-1"))
		}
		routes = append(routes, route{"POST " + path, func(w http.ResponseWriter, r *http.Request) error {
			for _, command := range needs {
				if err := gateway.SessionOf(r.Context()).MayRun(command); err != nil {
					return err
				}
			}
			if method.IsStreamingClient() {
				r.Body = upload{r.Body, http.NewResponseController(w)}
				_ = http.NewResponseController(w).SetReadDeadline(time.Time{}) // fails only if the client has gone
			}
			a.handler.ServeHTTP(w, r)
			return nil
		}})
	}
	return routes
}

func (a adminService) takesUpload(r *http.Request) bool {
	method := a.methods[r.URL.Path]
	return method != nil && method.IsStreamingClient()
}

// upload is a body that has no deadline but for each read.
type upload struct {
	io.ReadCloser
	conn *http.ResponseController
}

func (u upload) Read(p []byte) (int, error) {
	if err := u.conn.SetReadDeadline(time.Now().Add(uploadStall)); err != nil {
		return 0, err
	}
	defer u.conn.SetReadDeadline(time.Time{}) //nolint:errcheck // The next read says if the client has gone.
	return u.ReadCloser.Read(p)
}
