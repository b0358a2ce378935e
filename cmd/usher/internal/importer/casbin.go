package importer

import (
	"maps"
	"slices"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport"
)

func importCasbin(source Source) (Result, error) {
	translated, err := casbinimport.Translate(casbinimport.Source{
		Model: source.Model.Text, ModelName: source.Model.Name,
		CSV: source.Policy.Text, RowsName: source.Policy.Name,
		Fields: source.Fields, Funcs: source.Funcs,
	})
	if err != nil {
		return Result{}, err
	}
	var subjects []authz.Subject
	for _, id := range slices.Sorted(maps.Keys(translated.Roles)) {
		subjects = append(subjects, authz.Subject{ID: id, Roles: translated.Roles[id]})
	}
	return marshal(source, translated.Policy, subjects, translated.Warnings)
}
