module github.com/usher-authz/usher/echoguard

go 1.24.0

require (
	github.com/labstack/echo/v4 v4.11.1
	github.com/usher-authz/usher/core v0.0.0-00010101000000-000000000000
)

require (
	github.com/labstack/gommon v0.4.0 // indirect
	github.com/mattn/go-colorable v0.1.13 // indirect
	github.com/mattn/go-isatty v0.0.19 // indirect
	github.com/valyala/bytebufferpool v1.0.0 // indirect
	github.com/valyala/fasttemplate v1.2.2 // indirect
	golang.org/x/crypto v0.11.0 // indirect
	golang.org/x/net v0.12.0 // indirect
	golang.org/x/sys v0.13.0 // indirect
	golang.org/x/text v0.11.0 // indirect
)

replace github.com/usher-authz/usher/core => ../core
