(** * Flights: a box of states carried through the graph as affine forms

    Defines the module [Flight]. certified/check/capture/flights.py follows the same algorithm, so
    the two agree up to rounding. *)

From Coq Require Import Floats Uint63.
From Certified Require Import Graph Numeric.Floats Tables Readouts Shedding Frames.
Open Scope R_scope.

Local Notation "'do' p <- a ; b" := (match a with Some p => b | None => None end)
  (at level 200, p pattern, a at level 100, b at level 200).

Module Flight.
(** ** The nodes *)

Inductive operation := Curve (lines : Lines.t) (y : Readout.t) | Product (a b : Readout.t).

Definition lines_for (tables : list (activation * Lines.t)) (f : activation) :=
  option_map snd (find (fun table => activation_beq (fst table) f) tables).

(** Each function of the nodes has its table built once. *)
Definition add_table (knots : list (activation * list float)) tables (n : node Exact.affine) :=
  match n with
  | Apply f _ =>
    if lines_for tables f then tables else
    let given := find (fun table => activation_beq (fst table) f) knots in
    (f, Lines.build f (match given with Some table => snd table | None => [] end)) :: tables
  | Multiply _ _ => tables
  end.

Definition sound_tables := Forall (fun table : activation * Lines.t => Lines.sound (fst table) (snd table)).

Lemma tables_sound knots ns : forall tables,
  sound_tables tables -> sound_tables (fold_left (add_table knots) ns tables).
Proof.
  induction ns as [|[f y|] ns IH]; intros tables Sound; [easy | | now apply IH]. apply IH. cbn [add_table].
  destruct lines_for; [easy|]. constructor; [apply Lines.build_sound | easy].
Qed.

Lemma lines_for_sound tables f lines :
  sound_tables tables -> lines_for tables f = Some lines -> Lines.sound f lines.
Proof.
  unfold sound_tables, lines_for. rewrite Forall_forall. destruct find eqn:Found; [|easy].
  intros Sound [= <-].
  apply find_some in Found as [In <-%internal_activation_dec_bl]. auto.
Qed.

Definition operation_of tables (known : nat) (n : node Exact.affine) :=
  match n with
  | Apply f y => do lines <- lines_for tables f; do y <- Readout.prepare known y; Some (Curve lines y)
  | Multiply a b => do a <- Readout.prepare known a; do b <- Readout.prepare known b; Some (Product a b)
  end.

Fixpoint operations_of tables (known : nat) (ns : list (node Exact.affine)) :=
  match ns with
  | [] => Some []
  | n :: ns =>
    do first <- operation_of tables known n;
    option_map (cons first) (operations_of tables (S known) ns)
  end.

(** slope y + offset, and the symbol k for the gap. Most neurons of a ReLU network are off or on. *)
Definition along (k : int) (y : Form.t) (slope offset gap : float) :=
  if (slope =? 0)%float then widened k offset Terms.Nil gap
  else if if (gap =? 0)%float then (slope =? 1)%float && (offset =? 0)%float else false then y
  else Form.axpy slope (abs slope) y (widened k offset Terms.Nil gap).

Lemma along_correct e k f y slope offset gap r : is_noise e -> Form.short 8192 f -> Form.encloses e f y ->
  Rabs r <= Fl.real gap -> Form.encloses e (widened k offset Terms.Nil gap) (Fl.real offset + r) ->
  Form.readable e (along k f slope offset gap) (Fl.real slope * y + (Fl.real offset + r)).
Proof.
  intros E Short Y Near Rest. unfold along.
  assert (Readable : Form.readable e f y) by (split; [easy | apply (Form.short_le _ _ _ Short); lra]).
  destruct (slope =? 0)%float eqn:Flat; [|destruct (if (gap =? 0)%float then _ else _) eqn:Same].
  - apply Fl.eqb_correct in Flat as [_ ->]; [|easy]. rewrite Fl.real_0, Rmult_0_l, Rplus_0_l.
    split; [easy|]. apply (Form.short_le 8192); [apply Form.exact_short | lra].
  - destruct (gap =? 0)%float eqn:Gap; [|easy]. apply andb_prop in Same as [Slope Offset].
    apply Fl.eqb_correct in Gap as [_ Gap], Slope as [_ ->], Offset as [_ ->]; try easy.
    rewrite Gap, Fl.real_0, Fl.real_1 in *. now replace (1 * y + (0 + r)) with y by by_signs.
  - split; [apply Form.axpy_correct; auto using weighs_itself|].
    apply (Form.short_le (8192 + 8192)); [|lra]. apply Form.axpy_short; [easy | apply Form.exact_short].
Qed.

Definition output (hull : list (float * float)) (fs : list Form.t) (k : int) (o : operation) : option Form.t :=
  match o with
  | Curve lines r =>
    let y := Readout.form r fs in
    do (low, high) <- Readout.bounds r hull y;
    do (slope, offset, gap) <- Lines.enclose lines low high;
    Some (along k y slope offset gap)
  | Product a b =>
    let a := Readout.form a fs in let b := Readout.form b fs in let gap := Form.remainder a b in
    if Form.has_remainder a b gap then Some (Form.tangent a b (widened k 0 Terms.Nil gap)) else None
  end.

Fixpoint outputs hull (os : list operation) (fs : list Form.t) (k : int) : option (list Form.t * int) :=
  match os with
  | [] => Some (fs, k)
  | o :: os =>
    if (k <? k + 1)%uint63 then do f <- output hull fs k o; outputs hull os (f :: fs) (k + 1) else None
  end.

Section Nodes.
Variables (tables : list (activation * Lines.t)) (hull : list (float * float)) (x : vector).
Hypothesis Sound : sound_tables tables.
Hypothesis Hull : Forall2 within hull x.

Lemma output_correct n o s fs k K f : operation_of tables (length s) n = Some o ->
  open_from k K -> (k <? k + 1)%uint63 = true -> all_readable K fs (rev s ++ x) ->
  output hull fs k o = Some f ->
  node_defined (fun f => eval f x s) (map_node real_affine n) /\
  exists L, open_from (k + 1) L /\ inside L K /\
  forall e, L e -> Form.readable e f (node_value (fun f => eval f x s) (map_node real_affine n)).
Proof.
  intros Operation Open Next Readable. pose proof (open_noise _ _ Open) as Noise.
  destruct (open_inhabited _ _ Open) as [e0 K0].
  assert (Encloses : forall y r e, Readout.prepare (length s) y = Some r -> K e ->
    Form.encloses e (Readout.form r fs) (eval y x s)) by eauto using Readout.form_correct, all_readable_at.
  destruct n as [a y|a b]; cbn [operation_of map_node node_defined node_value] in *.
  - destruct lines_for as [lines|] eqn:Table; [|easy].
    destruct (Readout.prepare _ y) as [r|] eqn:Y; [|easy].
    injection Operation as <-. cbn [output]. destruct Readout.bounds as [[low high]|] eqn:Bounds; [|easy].
    destruct Lines.enclose as [[[slope offset] gap]|] eqn:Line; [|easy]. intros [= <-].
    assert (within (low, high) (eval y x s)) as (Low & High & Within)
      by (apply (Readout.bounds_correct e0 x s fs y r) with hull; eauto using all_readable_at).
    destruct (lines_for_sound _ _ _ Sound Table _ _ _ _ _ _ Line Low High Within)
      as (_ & _ & _ & Domain & Near).
    split; [easy|]. set (rest := sigma a _ - _) in Near.
    destruct (fresh k K rest gap Open Next) as (L & OpenL & LK & Fresh). exists L. do 2 (split; [easy|]).
    intros e Le. replace (sigma a _) with (Fl.real slope * eval y x s + (Fl.real offset + rest))
      by (unfold rest; ring).
    apply along_correct; eauto using Readout.bounds_finite.
    apply (Form.encloses_eq _ _ _ _ (Fresh e offset Terms.Nil Le (fun _ _ _ => Near))). simpl. ring.
  - destruct (Readout.prepare _ a) as [ra|] eqn:A; [|easy].
    destruct (Readout.prepare _ b) as [rb|] eqn:B; [|easy].
    injection Operation as <-. cbn [output]. destruct Form.has_remainder eqn:Has; [|easy]. intros [= <-].
    apply Form.remainder_correct in Has as (_ & Fb & Sa & Sb & Near). split; [easy|].
    specialize (Near e0 _ _ (Noise _ K0) (Encloses _ _ _ A K0) (Encloses _ _ _ B K0)).
    set (rest := (_ - _) * (_ - _)) in Near. set (gap := Form.remainder _ _) in *.
    destruct (fresh k K rest gap Open Next) as (L & OpenL & LK & Fresh). exists L. do 2 (split; [easy|]).
    intros e Le. split; [|apply Form.tangent_short; auto; apply Form.exact_short].
    pose proof (LK e Le) as Ke. specialize (Fresh e 0%float Terms.Nil Le (fun _ _ _ => Near)).
    apply (Form.encloses_eq _ _ _ _ (Form.tangent_correct e _ _ _ _ _ _ (Noise _ Ke) Fb Sa Sb
      (Encloses _ _ _ A Ke) (Encloses _ _ _ B Ke) Fresh)). rewrite Fl.real_0. unfold rest.
      simpl Terms.value. ring.
Qed.

Lemma outputs_correct ns : forall os s fs k K gs next, operations_of tables (length s) ns = Some os ->
  open_from k K -> all_readable K fs (rev s ++ x) -> outputs hull os fs k = Some (gs, next) ->
  let all := fold_left (fire x) (real_nodes ns) s in
  all_defined (real_nodes ns) x s /\ length all = (length s + length ns)%nat /\
  exists e, is_noise e /\ Forall2 (Form.readable e) gs (rev all ++ x).
Proof.
  induction ns as [|n ns IH]; intros os s fs k K gs next; cbn [operations_of].
  { intros [= <-] [[e Ke] Noise _] Readable [= <- _]. simpl. split; [easy|]. split; [lia|].
    exists e. eauto using all_readable_at. }
  destruct operation_of as [o|] eqn:Operation; [|easy]. destruct operations_of as [rest|] eqn:Rest; [|easy].
  intros [= <-] Open Readable. cbn [outputs]. destruct (k <? k + 1)%uint63 eqn:Next; [|easy].
  destruct output as [f|] eqn:Output; [|easy]. intros Outputs.
  destruct (output_correct _ _ _ _ _ _ _ Operation Open Next Readable Output)
    as (Defined & L & OpenL & LK & Value).
  assert (Length : length (fire x s (map_node real_affine n)) = S (length s))
    by (unfold fire; rewrite Vectors.length_app; simpl; lia).
  rewrite <- Length in Rest. apply (IH _ _ _ _ L _ _ Rest OpenL) in Outputs.
  - rewrite Length, Nat.add_succ_comm in Outputs. simpl. tauto.
  - unfold fire. rewrite rev_unit. constructor; [easy | now apply (all_readable_inside K)].
Qed.
End Nodes.

(** ** The flyer *)

Record flyer := {
  frame : list (list bigQ); middle : list bigQ;
  shedding : rule; ranges : list draft; operations : list operation;
  following : list Readout.t; signals : list Readout.t;
  into_frame : list Readout.t; from_frame : list Readout.t }.

Definition outward (side : bigQ * bigQ) :=
  do low <- Fl.below (fst side); do high <- Fl.above (snd side); Some (low, high).

Lemma outward_correct sides box d : map_option outward sides = Some box -> in_box (real_box sides) d ->
  Forall2 within box d.
Proof.
  intros Box%map_option_correct. revert d.
  induction Box as [|side b ? ? Is _ IH]; intros d In; inversion_clear In as [|? v ? ? Between];
    constructor; auto.
  unfold outward in Is. destruct Fl.below eqn:Low; [|easy].
  destruct Fl.above eqn:High; [|easy]. injection Is as <-.
  apply Fl.below_correct in Low. apply Fl.above_correct in High. unfold within. simpl in *. intuition lra.
Qed.

Definition prepare (G : Exact.graph) (S : list Exact.affine) (c : list bigQ) (T : list (list bigQ)) (kept : nat)
    (knots : list (activation * list float)) : option flyer :=
  let first := length (Exact.disturbance_ranges G) in
  let readouts known := map_option (Readout.prepare known) in
  if Nat.eqb (length c) (order G) then
    do ranges <- map_option outward (Exact.disturbance_ranges G);
    do operations <- operations_of (fold_left (add_table knots) (Exact.nodes G) []) first (Exact.nodes G);
    do following <- readouts (first + length (Exact.nodes G))%nat (Exact.next G);
    do signals <- readouts (first + length (Exact.nodes G))%nat S;
    do into_frame <- readouts O (Frame.into T c);
    do back <- Frame.back T c;
    do from_frame <- readouts O back;
    Some {| frame := T; middle := c; shedding := rule_of (order G) kept;
            ranges := map between ranges; operations := operations; following := following;
            signals := signals; into_frame := into_frame; from_frame := from_frame |}
  else None.

(** Forms for the coordinates in the frame, and bounds on the state. *)
Record zonotope := { coordinates : list Form.t; hull : list (float * float) }.

Definition holds (F : flyer) (z : zonotope) (x : vector) :=
  length x = length (middle F) /\ Forall2 within (hull z) x /\
  exists e, is_noise e /\ Forall2 (Form.encloses e) (coordinates z) (Frame.coordinates (frame F) (middle F) x).

Definition framed (F : flyer) (xs : list Form.t) (hull : list (float * float)) :=
  {| coordinates := map (fun r => Readout.form r xs) (into_frame F); hull := hull |}.

Definition start (F : flyer) (box : list (float * float)) : option zonotope :=
  if Nat.eqb (length box) (length (middle F))
  then do (xs, _) <- widen_all 0 (map between box); Some (framed F xs box)
  else None.

(** The next set, and bounds on the signals on z. *)
Definition step (F : flyer) (z : zonotope) : option (zonotope * list (float * float)) :=
  do (zs, k) <- shed (shedding F) (coordinates z);
  do (ds, k) <- widen_all k (ranges F);
  do (fs, _) <- outputs (hull z) (operations F) (rev_append ds (Readout.forms (from_frame F) zs)) k;
  do bounds <- map_option (Readout.range (hull z) fs) (signals F);
  do (xs, box) <- Readout.read (following F) (hull z) fs;
  Some (framed F xs box, bounds).

(** The sum of the squares is at most the form plus the float. *)
Fixpoint squares (zs : list Form.t) : option (Form.t * float) :=
  match zs with
  | [] => Some (Form.zero, 0%float)
  | z :: zs =>
    do (sum, gaps) <- squares zs;
    let gap := Form.remainder z z in
    if Form.has_remainder z z gap then Some (Form.tangent z z sum, Fl.up (gap + gaps)) else None
  end.

(** An upper bound on |T (x - c)|^2. *)
Definition level (z : zonotope) : option float :=
  do (sum, gaps) <- squares (coordinates z); do (_, high) <- Form.bounds sum; Some (Fl.up (high + gaps)).

Definition lands (z : zonotope) : bool :=
  match level z with Some l => Fl.is_finite l && (l <=? 1)%float | None => false end.

Lemma squares_correct e zs vs : is_noise e -> Forall2 (Form.encloses e) zs vs ->
  forall sum gaps, squares zs = Some (sum, gaps) -> Fl.finite gaps ->
  exists v, Form.encloses e sum v /\ dot vs vs <= v + Fl.real gaps.
Proof.
  intros E. induction 1 as [|z y zs vs Y _ IH]; intros sum gaps; cbn [squares].
  { intros [= <- <-] _. exists 0. rewrite Fl.real_0. split; [apply Form.zero_correct | simpl; lra]. }
  destruct (squares zs) as [[rest others]|]; [|easy]. cbv zeta.
  destruct Form.has_remainder eqn:Has; [|easy].
  intros [= <- <-] (_ & Others & Up)%Fl.add_up. destruct (IH _ _ eq_refl Others) as (v & Rest & Bound).
  apply Form.remainder_correct in Has as (_ & F & Short & _ & Near). specialize (Near e y y E Y Y).
  eexists. split; [apply Form.tangent_correct; eassumption|]. simpl. by_signs.
Qed.

(** ** Soundness *)

Lemma opening_of (G : graph) d : is_disturbance G d -> opening G d = d.
Proof.
  intros Length%Forall2_same_length. unfold opening, part, entry. simpl in Length. rewrite Length. clear.
  induction d as [|v d IH]; [easy|]. simpl. now rewrite <- seq_shift, map_map, IH.
Qed.

Section Correct.
Context {G S c T kept knots F} (P : prepare G S c T kept knots = Some F).

Local Notation readouts known := (map_option (Readout.prepare known)).
Local Notation first := (length (Exact.disturbance_ranges G)).

Lemma prepared : frame F = T /\ middle F = c /\ length c = order G /\
  readouts O (Frame.into T c) = Some (into_frame F) /\
  readouts (first + length (Exact.nodes G)) (Exact.next G) = Some (following F) /\
  readouts (first + length (Exact.nodes G)) S = Some (signals F) /\
  operations_of (fold_left (add_table knots) (Exact.nodes G) []) first (Exact.nodes G) = Some (operations F) /\
  exists box back, map_option outward (Exact.disturbance_ranges G) = Some box /\ ranges F = map between box /\
  Frame.back T c = Some back /\ readouts O back = Some (from_frame F).
Proof.
  revert P. unfold prepare. cbv zeta. destruct (Nat.eqb_spec (length c) (order G)); [|easy].
  repeat match goal with |- match ?a with _ => _ end = _ -> _ => destruct a eqn:?; [|easy] end.
  intros [= <-]. simpl. repeat split; eauto 6.
Qed.

Lemma framed_correct e xs box x : is_noise e -> length x = length c ->
  Forall2 (Form.readable e) xs x -> Forall2 within box x -> holds F (framed F xs box) x.
Proof.
  intros E Length Readable Box. unfold holds. destruct prepared as (-> & -> & _ & Into & _).
  do 2 (split; [easy|]). exists e. split; [easy|]. rewrite <- Frame.into_correct by easy.
  now apply (Readout.all_forms_correct x []).
Qed.

Lemma start_correct {box z x} : start F box = Some z -> Forall2 within box x -> holds F z x.
Proof.
  unfold start. destruct (Nat.eqb_spec (length box) (length (middle F))) as [Length|]; [|easy].
  destruct widen_all as [[xs k]|] eqn:Widened; [|easy]. intros [= <-] Box.
  destruct (widen_all_correct _ _ _ (between_correct _ _ _ Box) _ _ _ _ Widened all_open (fun _ In => In))
    as (K & [[e Ke] Noise _] & _ & Readable).
  apply (framed_correct e); eauto using all_readable_at.
  destruct prepared as (_ & <- & _). now rewrite <- (Forall2_same_length _ _ _ Box).
Qed.

Lemma step_correct {z z' bounds x d} : step F z = Some (z', bounds) -> holds F z x -> is_disturbance G d ->
  all_defined (nodes G) x (opening G d) /\ holds F z' (Statement.step G x d) /\
  Forall2 within bounds (evaluated G (map real_affine S) x d).
Proof.
  destruct prepared as (Frame & Middle & Order & _ & Following & Signals & Operations &
    box & back & Box & Ranges & Back & From).
  intros Step (Length & Hull & e0 & E0 & Coordinates) D. rewrite Frame, Middle in *.
  revert Step. unfold step.
  destruct shed as [[zs k1]|] eqn:Shed; [|easy]. destruct widen_all as [[ds k2]|] eqn:Widened; [|easy].
  destruct outputs as [[fs k3]|] eqn:Outputs; [|easy].
  destruct (map_option _ (signals F)) as [bs|] eqn:Bounds; [|easy].
  destruct Readout.read as [[xs next]|] eqn:Read; [|easy]. intros [= <- <-].
  destruct (shed_correct _ _ _ _ _ _ E0 Coordinates Shed) as (K & Open & Zs).
  apply (Readout.forms_correct _ [] _ _ _ From K (open_noise _ _ Open)) in Zs.
  rewrite (Frame.back_correct _ _ _ _ Length Back) in Zs. rewrite Ranges in Widened.
  destruct (widen_all_correct K _ _ (between_correct _ _ _ (outward_correct _ _ _ Box D)) _ _ _ _ Widened Open
    (fun _ In => In)) as (L & OpenL & LK & Ds).
  apply (all_readable_inside _ _ _ _ LK) in Zs.
  assert (Readable : all_readable L (rev_append ds (Readout.forms (from_frame F) zs)) (rev d ++ x)).
  { rewrite <- rev_append_rev. revert Zs. generalize (Readout.forms (from_frame F) zs) x. clear - Ds.
    induction Ds as [|? ? ? ? ? _ IH]; intros gs known Rest; [easy|]. apply IH. now constructor. }
  assert (First : first = length d)
    by (rewrite <- (Forall2_same_length _ _ _ D); symmetry; apply Vectors.length_map).
  rewrite First in *.
  destruct (outputs_correct _ _ x (tables_sound knots _ [] (Forall_nil _)) Hull _ _ _ _ _ _ _ _
    Operations OpenL Readable Outputs) as (Defined & Count & e & E & Fs).
  rewrite <- Count in Following, Signals. cbn [Statement.step loop_of_graph]. unfold evaluated.
  rewrite (opening_of G d D). split; [easy|]. split.
  - destruct (Readout.read_correct _ _ _ _ _ Following e _ E Fs Hull _ _ Read).
    apply (framed_correct e); auto. rewrite Vectors.length_map, Order. apply Vectors.length_map.
  - exact (Readout.ranges_correct _ _ _ _ _ Signals e _ E Fs Hull _ Bounds).
Qed.

Lemma hull_correct {z x} : holds F z x -> Forall2 within (hull z) x.
Proof using P. now intros (_ & Hull & _). Qed.

Lemma lands_correct {z x} : lands z = true -> holds F z x ->
  let w := apply (real_matrix T) (minus x (reals c)) in dot w w <= 1.
Proof.
  unfold lands, level, holds. destruct prepared as (-> & -> & _).
  destruct squares as [[sum gaps]|] eqn:Squares; [|easy].
  destruct Form.bounds as [[low high]|] eqn:Bounds; [|easy].
  intros [Finite Small]%andb_prop (_ & _ & e & E & Coordinates).
  apply Fl.leb_correct in Small; [|easy..]. rewrite Fl.real_1 in Small.
  apply Fl.add_up in Finite as (_ & Gaps & Up).
  destruct (squares_correct e _ _ E Coordinates _ _ Squares Gaps) as (v & Sum & Bound).
  destruct (Form.bounds_correct e _ _ _ E Sum Bounds) as (_ & _ & Within).
  unfold Frame.coordinates in Bound. simpl in *. lra.
Qed.
End Correct.
End Flight.
