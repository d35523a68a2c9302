package cli

import "github.com/spf13/cobra"

func (s *session) report() *cobra.Command { return &cobra.Command{Use: "report"} }
func (s *session) export() *cobra.Command { return &cobra.Command{Use: "export"} }
