module github.com/usher-authz/usher/contrib/echov5guard

go 1.25.0

require (
	github.com/labstack/echo/v5 v5.4.7
	github.com/usher-authz/usher/core v0.0.0-00010101000000-000000000000
)

require golang.org/x/time v0.15.0 // indirect

replace github.com/usher-authz/usher/core => ../../core
