package cli

import "github.com/spf13/cobra"

// commands returns every command under the root. Help sorts them by name.
func commands() []*cobra.Command {
	return []*cobra.Command{
		// Asking.
		newEvalCommand(),
		newCheckCommand(),
		newExplainCommand(),
		newFieldsCommand(),
		newImportCommand(),

		// Writing and reviewing policies.
		newInitCommand(),
		newTestCommand(),
		newLintCommand(),
		newMatrixCommand(),
		newDiffCommand(),
		newGenCommand(),

		// Listing.
		newFilterCommand(),

		// Serving.
		newServeCommand(),

		// Storing.
		newStoreCommand(),

		// About the program.
		newVersionCommand(),
	}
}
