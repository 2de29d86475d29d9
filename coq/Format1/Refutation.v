(** * What an audit's script of the first release imports *)

From Certified Require Export Audits Proofs.

Notation inside := RefutationStatement.inside (only parsing).
