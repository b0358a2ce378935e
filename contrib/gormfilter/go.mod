module github.com/usher-authz/usher/contrib/gormfilter

go 1.25.0

require (
	github.com/usher-authz/usher/core v0.0.0-00010101000000-000000000000
	gorm.io/gorm v1.31.2
)

require (
	github.com/jinzhu/inflection v1.0.0 // indirect
	github.com/jinzhu/now v1.1.5 // indirect
	golang.org/x/text v0.20.0 // indirect
)

replace github.com/usher-authz/usher/core => ../../core
