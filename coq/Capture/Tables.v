(** * A line for a function on any interval

    Defines the module [Lines]. A table is a tree of cells. An interval across
    cells takes a slope k at or near its chord's. Then f y - k y has its extremes
    at the two ends, at a kink, or where the slope of f is k, so only those cells
    are read. *)

From Coq Require Import Floats.
From Certified Require Import Floats Properties Cells TableCells.

Lemma stationary_above r r' a b top : (forall y, a <= y <= b -> derivable_pt_lim r y (r' y)) ->
  (forall y, a <= y <= b -> y = a \/ y = b \/ r' y = 0 -> r y <= top) ->
  forall y, a <= y <= b -> r y <= top.
Proof.
  intros D Known y Y. destruct (continuity_ab_maj r a b) as (z & Greatest & Z); [lra | |].
  { intros c C. apply derivable_continuous_pt. exists (r' c). now apply D. }
  apply Rle_trans with (r z); [now apply Greatest|]. apply Known; [exact Z|].
  destruct (Req_dec z a), (Req_dec z b); auto. right. right.
  apply (deriv_maximum r a b z (exist _ (r' z) (D z Z))); try lra. intros. apply Greatest. lra.
Qed.

Lemma stationary_within r r' a b values : (forall y, a <= y <= b -> derivable_pt_lim r y (r' y)) ->
  (forall y, a <= y <= b -> y = a \/ y = b \/ r' y = 0 -> contains values (r y)) ->
  forall y, a <= y <= b -> contains values (r y).
Proof.
  intros D Known y Y. split; [apply Ropp_le_cancel|].
  - apply (stationary_above (fun y => - r y) (fun y => - r' y) a b); auto.
    + intros z Z. now apply (derivable_pt_lim_opp r), D.
    + intros z Z At. apply Ropp_le_contravar, Known; lra.
  - apply (stationary_above r r' a b); auto. intros z Z At. now apply Known.
Qed.

Module Lines.
Inductive tree :=
  | Unknown
  | Cell (slopes : option band) (l : line)
  | Fork (slopes : option band) (lower : tree) (knot : float) (upper : tree).

Record t := Table { start : float; cells : tree; stop : float }.

(** ** Reading a table *)

(** The cell of y. At a knot, the one that lies above it, or below. *)
Fixpoint cell_above (cells : tree) (y : float) : option line :=
  match cells with
  | Unknown => None
  | Cell _ l => Some l
  | Fork _ lower knot upper => cell_above (if knot <=? y then upper else lower)%float y
  end.

Fixpoint cell_below (cells : tree) (y : float) : option line :=
  match cells with
  | Unknown => None
  | Cell _ l => Some l
  | Fork _ lower knot upper => cell_below (if y <=? knot then lower else upper)%float y
  end.

Definition misses (slopes : option band) (k : float) :=
  match slopes with
  | Some (least, most) => (k <? least)%float or_else (most <? k)%float
  | None => false
  end.

Definition widen (known : band) (a b : option band) :=
  match a, b with Some a, Some b => Some (unite known (unite a b)) | _, _ => None end.

(** Widens [known] to hold f y - k y on each cell in which the slope may be k. *)
Fixpoint sweep (cells : tree) (k low high : float) (known : band) : option band :=
  match cells with
  | Unknown => None
  | Cell slopes l =>
    if misses slopes k then Some known else widen known (residual l k low) (residual l k high)
  | Fork slopes lower knot upper =>
    if misses slopes k then Some known
    else if (knot <=? low)%float then sweep upper k low high known
    else if (high <=? knot)%float then sweep lower k low high known
    else match sweep lower k low knot known with
         | Some known => sweep upper k knot high known
         | None => None
         end
  end.

(** Any slope would be sound. The cells' gaps leave a short chord's slope in doubt, so of those
    that it may have, this is the nearest to the mean of the two cells' own. *)
Definition chord (first last : line) (low high : float) : float := (
  let '(k, o, g) := first in
  let '(l, p, h) := last in
  let rise := (l * high + p) - (k * low + o) in
  let mean := (k + l) * 0.5 in
  let least := (rise - (g + h)) / (high - low) in
  let most := (rise + (g + h)) / (high - low) in
  if mean <? least then least else if most <? mean then most else mean)%float.

Definition centered (k : float) (values : band) : option line := (
  let (least, most) := values in
  let o := (least + most) * 0.5 in
  let below := Fl.up (o - least) in
  let above := Fl.up (most - o) in
  if Fl.is_finite (above - below)
  then Some (k, o, if below <=? above then above else below) else None)%float.

(** Bounds on f y - k y: at the two ends, and all the way. *)
Definition extremes (cells : tree) (first last : line) (k low high : float) : option (band * band) :=
  match residual first k low, residual last k high with
  | Some a, Some b => let ends := unite a b in option_map (pair ends) (sweep cells k low high ends)
  | _, _ => None
  end.

(** Where f crosses its chord, as about an inflection, a tilted line may lie closer. The best
    factor is 1.3 for a cubic, and nears 2 for a step. *)
Definition tilted (first last : line) (k width : float) (ends values : band) : option float := (
  let over := snd values - snd ends in
  let under := fst ends - fst values in
  let lobe := if over <? under then over else under in
  let steeper := k - fst (fst first) in
  if (0 <? lobe) && (0 <? steeper * (k - fst (fst last))) then
    let tilt := 1.375 * lobe / width in Some (if 0 <? steeper then k + tilt else k - tilt)
  else None)%float.

Definition narrower (a b : band) := (snd a - fst a <? snd b - fst b)%float.

Definition across (cells : tree) (low high : float) : option line :=
  match cell_above cells low, cell_below cells high with
  | Some first, Some last =>
    let k := chord first last low high in
    match extremes cells first last k low high with
    | Some (ends, values) =>
      match tilted first last k (high - low) ends values with
      | Some l =>
        match extremes cells first last l low high with
        | Some (_, other) => if narrower other values then centered l other else centered k values
        | None => centered k values
        end
      | None => centered k values
      end
    | None => None
    end
  | _, _ => None
  end.

Fixpoint descend (cells : tree) (low high : float) : option line :=
  match cells with
  | Unknown => None
  | Cell _ l => Some l
  | Fork _ lower knot upper =>
    if (knot <=? low)%float then descend upper low high
    else if (high <=? knot)%float then descend lower low high
    else across cells low high
  end.

(** Slope, offset and gap. *)
Definition enclose (table : t) (low high : float) : option (float * float * float) :=
  if (start table <=? low)%float && (high <=? stop table)%float
  then descend (cells table) low high else None.

(** ** Making a table *)

Definition slopes_of (cells : tree) :=
  match cells with Unknown => None | Cell slopes _ | Fork slopes _ _ _ => slopes end.

Definition fork (lower : tree) (knot : float) (upper : tree) :=
  Fork match slopes_of lower, slopes_of upper with Some a, Some b => Some (unite a b) | _, _ => None end
    lower knot upper.

(** Up to 2^depth cells from [a] on, their end, and the knots that are left. *)
Fixpoint grow (f : Fn.t) (depth : nat) (a : float) (knots : list float) : tree * float * list float :=
  match depth, knots with
  | _, [] => (Unknown, a, [])
  | O, b :: rest =>
    if Fl.is_finite b
    then (match cell f a b with Some (slopes, l) => Cell slopes l | None => Unknown end, b, rest)
    else (Unknown, a, [])
  | S depth, _ =>
    match grow f depth a knots with
    | (lower, knot, []) => (lower, knot, [])
    | (lower, knot, rest) =>
      let '(upper, b, rest) := grow f depth knot rest in (fork lower knot upper, b, rest)
    end
  end.

Definition far := 0x1p200%float.

(** A piecewise linear function has its corners for knots. *)
Definition knots_of (f : Fn.t) (knots : list float) :=
  match Fn.kinks f with
  | [] => knots
  | hinges =>
    let add h corners := match acts h with Whole => corners | _ => insert (corner h) corners end in
    (- far)%float :: map Fl.near (fold_right add [] hinges) ++ [far]
  end.

Definition build (a : activation) (knots : list float) : t :=
  let f := function_of a in
  match knots_of f knots with
  | first :: rest =>
    if Fl.is_finite first
    then let '(cells, last, _) := grow f (Nat.log2_up (length rest)) first rest in Table first cells last
    else Table 0 Unknown 0
  | [] => Table 0 Unknown 0
  end.

(** ** Soundness *)

Section Correct.
Variable f : Fn.t.
Local Notation g := (Fn.smooth f).

Fixpoint valid (cells : tree) (a b : R) : Prop :=
  match cells with
  | Unknown => True
  | Cell slopes l => has_slopes f slopes a b /\ fits f l a b
  | Fork slopes lower knot upper =>
    has_slopes f slopes a b /\ Fl.finite knot /\
    valid lower a (Fl.real knot) /\ valid upper (Fl.real knot) b
  end.

Lemma valid_slopes cells a b : valid cells a b -> has_slopes f (slopes_of cells) a b.
Proof. now destruct cells; simpl. Qed.

Lemma fork_valid lower knot upper a b : Fl.finite knot ->
  valid lower a (Fl.real knot) -> valid upper (Fl.real knot) b -> valid (fork lower knot upper) a b.
Proof.
  intros Knot Lower Upper. split; [|auto]. apply valid_slopes in Lower, Upper.
  destruct (slopes_of lower) as [p|], (slopes_of upper) as [q|]; try exact I.
  destruct Lower as (P & Kinks & Lower), Upper as (Q & _ & Upper).
  destruct (unite_correct p q P Q) as [Proper Both]. do 2 (split; [assumption|]). intros y Y.
  destruct (Rle_or_lt y (Fl.real knot)); [destruct (Lower y) | destruct (Upper y)]; auto; lra.
Qed.

Lemma grow_valid depth : forall a knots cells b rest, grow f depth a knots = (cells, b, rest) ->
  Fl.finite a -> Fl.finite b /\ valid cells (Fl.real a) (Fl.real b).
Proof.
  induction depth as [|depth IH]; intros a [|c knots] cells b rest; cbn [grow];
    try (intros [= <- <- <-]; now split).
  - destruct (Fl.is_finite c) eqn:C; intros [= <- <- <-]; [|now split]. split; [exact C|].
    destruct cell as [[slopes l]|] eqn:E; [now apply cell_correct | exact I].
  - destruct (grow f depth a (c :: knots)) as [[lower knot] more] eqn:Lower. intros E A.
    destruct (IH _ _ _ _ _ Lower A) as [Knot Valid]. destruct more as [|d more].
    { now injection E as <- <- <-. }
    destruct (grow f depth knot (d :: more)) as [[upper e] unused] eqn:Upper. injection E as <- <- <-.
    destruct (IH _ _ _ _ _ Upper Knot). auto using fork_valid.
Qed.

Lemma fits_inside l a b c d : fits f l a b -> a <= c -> d <= b -> fits f l c d.
Proof.
  destruct l as [[k o] gap]. intros (K & O & G & Fits) C D. do 3 (split; [assumption|]).
  intros y Y. apply Fits. lra.
Qed.

Lemma cell_above_fits cells y l : Fl.finite y -> forall a b, cell_above cells y = Some l ->
  valid cells a b -> a <= Fl.real y <= b -> fits f l (Fl.real y) (Fl.real y).
Proof.
  intros Y. induction cells as [|slopes m|slopes lower Lower knot upper Upper];
    intros a b; simpl; [easy | |].
  - intros [= <-] [_ Fits] []. now apply (fits_inside _ a b).
  - intros E (_ & Knot & L & U) Inside.
    destruct (Fl.leb_spec knot y Knot Y); [apply (Upper _ _ E U) | apply (Lower _ _ E L)]; lra.
Qed.

Lemma cell_below_fits cells y l : Fl.finite y -> forall a b, cell_below cells y = Some l ->
  valid cells a b -> a <= Fl.real y <= b -> fits f l (Fl.real y) (Fl.real y).
Proof.
  intros Y. induction cells as [|slopes m|slopes lower Lower knot upper Upper];
    intros a b; simpl; [easy | |].
  - intros [= <-] [_ Fits] []. now apply (fits_inside _ a b).
  - intros E (_ & Knot & L & U) Inside.
    destruct (Fl.leb_spec y knot Y Knot); [apply (Lower _ _ E L) | apply (Upper _ _ E U)]; lra.
Qed.

Definition less (k : float) (y : R) := Fn.value f y - Fl.real k * y.

Lemma residual_at l k y values : residual l k y = Some values -> fits f l (Fl.real y) (Fl.real y) ->
  Fl.finite k /\ proper values /\ contains values (less k (Fl.real y)).
Proof.
  destruct l as [[m o] gap]. intros E (_ & _ & _ & Fits). destruct (Fits (Fl.real y)) as [_ Near]; [lra|].
  destruct (residual_correct _ _ _ _ _ _ _ E Near) as (K & Proper & Holds).
  do 2 (split; [assumption|]). unfold contains, less in *. lra.
Qed.

(** What a sweep shows of y. *)
Definition settled (k : float) (values : band) (y : R) :=
  Curve.regular g y /\
  (contains values (less k y) \/ Fn.kinks f = [] /\ Curve.slope g y <> Fl.real k).

Definition swept (k : float) (low high : R) (known values : band) :=
  proper values /\ (forall x, contains known x -> contains values x) /\
  forall y, low <= y <= high -> settled k values y.

Lemma misses_swept slopes k a b low high known : misses slopes k = true -> has_slopes f slopes a b ->
  Fl.finite k -> proper known -> a <= low -> high <= b -> swept k low high known known.
Proof.
  destruct slopes as [[least most]|]; [|easy]. intros Misses ([Least Most] & Kinks & Slopes) K Known A B.
  do 2 (split; [auto|]). intros y Y. destruct (Slopes y) as [Regular Slope]; [lra|].
  split; [exact Regular|]. right. split; [exact Kinks|]. unfold contains in Slope. simpl in *.
  apply or_else_elim in Misses as [M|M]; apply Fl.ltb_correct in M; auto; lra.
Qed.

Lemma widen_swept l k low high known values :
  widen known (residual l k low) (residual l k high) = Some values ->
  fits f l (Fl.real low) (Fl.real high) -> Fl.real low <= Fl.real high -> proper known ->
  swept k (Fl.real low) (Fl.real high) known values.
Proof.
  destruct l as [[m o] gap]. destruct (residual _ k low) as [p|] eqn:P; [|easy].
  destruct (residual _ k high) as [q|] eqn:Q; [|easy]. intros [= <-] (_ & _ & _ & Fits) Order Known.
  pose proof (fun e => residual_correct _ _ _ _ _ _ e P) as At_low.
  pose proof (fun e => residual_correct _ _ _ _ _ _ e Q) as At_high. clear P Q.
  destruct (Fits (Fl.real low)) as [_ Near]; [lra|].
  destruct (unite_correct p q) as [Proper Ends]; [apply (At_low _ Near) | apply (At_high _ Near) |].
  destruct (unite_correct known _ Known Proper) as [Wider All]. do 2 (split; [auto|]).
  clear Near. intros y Y. destruct (Fits y Y) as [Regular Near]. split; [exact Regular|]. left.
  apply All. right. destruct (At_low _ Near) as (_ & _ & L), (At_high _ Near) as (_ & _ & H).
  generalize (Ends _ (or_introl L)) (Ends _ (or_intror H)). clear - Y. unfold contains, less.
  destruct (Rle_or_lt (Fl.real m) (Fl.real k)); nra.
Qed.

Lemma sweep_correct k cells : Fl.finite k -> forall a b low high known values,
  sweep cells k low high known = Some values -> valid cells a b ->
  Fl.finite low -> Fl.finite high -> proper known ->
  a <= Fl.real low <= Fl.real high -> Fl.real high <= b ->
  swept k (Fl.real low) (Fl.real high) known values.
Proof.
  intros K. induction cells as [|slopes l|slopes lower Lower knot upper Upper];
    intros a b low high known values E Valid Low High Known A B; [easy | |]; cbn [sweep] in E;
    (destruct (misses slopes k) eqn:Misses;
      [injection E as <-; apply (misses_swept _ _ a b _ _ _ Misses); now destruct Valid|]).
  - apply (widen_swept _ _ _ _ _ _ E); try easy. apply (fits_inside _ a b); now destruct Valid.
  - destruct Valid as (_ & Knot & L & U).
    destruct (Fl.leb_spec knot low Knot Low); [apply (Upper _ _ _ _ _ _ E U); auto; lra|].
    destruct (Fl.leb_spec high knot High Knot); [apply (Lower _ _ _ _ _ _ E L); auto; lra|].
    destruct (sweep lower k low knot known) as [next|] eqn:Next; [|easy].
    destruct (Lower _ _ _ _ _ _ Next L) as (Proper & Keeps & Below); auto; try lra.
    destruct (Upper _ _ _ _ _ _ E U) as (Proper' & Keeps' & Above); auto; try lra.
    do 2 (split; [auto|]). intros y Y. destruct (Rle_or_lt (Fl.real knot) y); [apply Above; lra|].
    destruct (Below y) as [Regular [Holds|Passes]]; [lra | |]; split; auto.
Qed.

Lemma settled_everywhere k values low high : (forall y, low <= y <= high -> settled k values y) ->
  contains values (less k low) -> contains values (less k high) ->
  forall y, low <= y <= high -> contains values (less k y).
Proof.
  intros Settled Low High y Y. destruct (Settled y Y) as [_ [Holds|[Kinks _]]]; [exact Holds|].
  revert y Y. apply (stationary_within (less k) (fun y => Curve.slope g y - Fl.real k * 1)).
  - intros y [Regular _]%Settled.
    apply (derivable_pt_lim_minus (Fn.value f) (fun y => Fl.real k * y));
      [|apply (derivable_pt_lim_scal id), derivable_pt_lim_id].
    apply derivable_pt_lim_ext with (Curve.height g); [|now apply (Fn.smooth_sound f)].
    intros z. rewrite Fn.parts, Kinks. simpl. lra.
  - intros y [_ [Holds|[_ Other]]]%Settled [-> | [-> | Flat]]; auto. lra.
Qed.

Lemma centered_correct k values l a b : centered k values = Some l -> Fl.finite k ->
  (forall y, a <= y <= b -> Curve.regular g y /\ contains values (less k y)) -> fits f l a b.
Proof.
  destruct values as [least most]. unfold centered. generalize ((least + most) * 0.5)%float. intros o.
  cbv zeta. destruct Fl.is_finite eqn:Finite; [|easy]. intros [= <-] K Holds.
  apply Fl.sub_correct in Finite as (Above & Below & _).
  destruct (Fl.sub_up _ _ Above) as (_ & O & Up), (Fl.sub_up _ _ Below) as (_ & _ & Down).
  destruct (Fl.leb_spec _ _ Below Above); do 3 (split; [assumption|]);
    intros y [Regular Y]%Holds; (split; [exact Regular|]); apply Rabs_le;
    unfold contains, less in Y; simpl in Y; lra.
Qed.

Lemma extremes_correct cells a b first last low high :
  cell_above cells low = Some first -> cell_below cells high = Some last -> valid cells a b ->
  Fl.finite low -> Fl.finite high -> a <= Fl.real low <= Fl.real high -> Fl.real high <= b ->
  forall k ends values l, extremes cells first last k low high = Some (ends, values) ->
  centered k values = Some l -> fits f l (Fl.real low) (Fl.real high).
Proof.
  intros First Last Valid Low High A B k ends values l. unfold extremes. cbv zeta.
  destruct (residual first k low) as [p|] eqn:P; [|easy].
  destruct (residual last k high) as [q|] eqn:Q; [|easy].
  destruct sweep as [all|] eqn:Sweep; [|easy]. intros [= _ <-] E.
  apply (cell_above_fits _ _ _ Low a b) in First; [|assumption | lra].
  apply (cell_below_fits _ _ _ High a b) in Last; [|assumption | lra].
  destruct (residual_at _ _ _ _ P First) as (K & Start & At_low).
  destruct (residual_at _ _ _ _ Q Last) as (_ & Stop & At_high).
  destruct (unite_correct p q Start Stop) as [Proper Ends].
  destruct (sweep_correct _ _ K _ _ _ _ _ _ Sweep Valid Low High Proper A B) as (_ & Keeps & Settled).
  apply (centered_correct _ _ _ _ _ E K). intros y Y. split; [now apply Settled|].
  apply (settled_everywhere _ _ _ _ Settled); auto.
Qed.

Lemma across_correct cells a b low high l : across cells low high = Some l -> valid cells a b ->
  Fl.finite low -> Fl.finite high -> a <= Fl.real low <= Fl.real high -> Fl.real high <= b ->
  fits f l (Fl.real low) (Fl.real high).
Proof.
  unfold across. intros E Valid Low High A B. revert E.
  destruct cell_above as [first|] eqn:First; [|easy]. destruct cell_below as [last|] eqn:Last; [|easy].
  pose proof (extremes_correct _ _ _ _ _ _ _ First Last Valid Low High A B) as Fits.
  generalize (chord first last low high). intros k. cbv zeta.
  destruct (extremes cells first last k low high) as [[ends values]|] eqn:Chord; [|easy].
  destruct tilted as [m|]; [|now apply (Fits _ _ _ _ Chord)].
  destruct (extremes cells first last m low high) as [[unused other]|] eqn:Tilted;
    [destruct narrower; [now apply (Fits _ _ _ _ Tilted)|]|]; now apply (Fits _ _ _ _ Chord).
Qed.

Lemma descend_correct cells low high l : Fl.finite low -> Fl.finite high -> forall a b,
  descend cells low high = Some l -> valid cells a b ->
  a <= Fl.real low <= Fl.real high -> Fl.real high <= b -> fits f l (Fl.real low) (Fl.real high).
Proof.
  intros Low High. induction cells as [|slopes m|slopes lower Lower knot upper Upper];
    intros a b E Valid A B; [easy | |]; cbn [descend] in E.
  - injection E as <-. apply (fits_inside _ a b); now destruct Valid.
  - pose proof Valid as (_ & Knot & L & U).
    destruct (Fl.leb_spec knot low Knot Low); [apply (Upper _ _ E U); lra|].
    destruct (Fl.leb_spec high knot High Knot); [apply (Lower _ _ E L); lra|].
    now apply (across_correct _ _ _ _ _ _ E Valid).
Qed.
End Correct.

Definition sound (a : activation) (table : t) := forall low high k o g y,
  enclose table low high = Some (k, o, g) ->
  Fl.finite low -> Fl.finite high -> Fl.real low <= y <= Fl.real high ->
  Fl.finite k /\ Fl.finite o /\ Fl.finite g /\ in_domain a y /\
  Rabs (Registry.sigma a y - (Fl.real k * y + Fl.real o)) <= Fl.real g.

Lemma valid_sound a first cells last : Fl.finite first -> Fl.finite last ->
  valid (function_of a) cells (Fl.real first) (Fl.real last) -> sound a (Table first cells last).
Proof.
  intros First Last Valid low high k o g y E Low High Y. unfold enclose in E. simpl in E.
  destruct (Fl.leb_spec first low First Low), (Fl.leb_spec high last High Last); try easy.
  destruct (descend_correct _ _ _ _ _ Low High _ _ E Valid) as (K & O & G & Fits); try lra.
  destruct (Fits y Y) as [Regular%Fn.regular_in_domain Near]. auto.
Qed.

Theorem build_sound a knots : sound a (build a knots).
Proof.
  assert (Empty : sound a (Table 0 Unknown 0)) by now apply valid_sound.
  unfold build. cbv zeta. destruct knots_of as [|first rest]; [exact Empty|].
  destruct (Fl.is_finite first) eqn:First; [|exact Empty]. destruct grow as [[cells last] unused] eqn:E.
  destruct (grow_valid _ _ _ _ _ _ _ E First). now apply valid_sound.
Qed.
End Lines.
