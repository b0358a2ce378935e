package grpcguard_test

import (
	"context"
	"fmt"

	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/usher-authz/usher/core/guard"
	"github.com/usher-authz/usher/grpcguard"
)

func ExampleRefuse() {
	check := func(ctx context.Context, _ *grpc_health_v1.HealthCheckRequest) (*grpc_health_v1.HealthCheckResponse, error) {
		return nil, grpcguard.Refuse(ctx, guard.ErrNotFound)
	}

	_, err := check(context.Background(), &grpc_health_v1.HealthCheckRequest{Service: "7"})
	fmt.Println(status.Code(err))
	// Output: NotFound
}
