(** * A drift: a box with open sides that no step leaves, in which one state moves on for ever

    This is how an integrator winds up. Defines [ray] and [check_drift]. *)

From Certified Require Export RefutationBoxes RefutationLimits.

(** An interval. None is an open side. *)
Definition ray := (option bigQ * option bigQ)%type.
Definition at_least (low : option bigQ) y := match low with Some l => real l <= y | None => True end.
Definition at_most (high : option bigQ) y := match high with Some h => y <= real h | None => True end.
Definition on_ray (r : ray) y := at_least (fst r) y /\ at_most (snd r) y.

Definition ray_of (b : option bounds) : ray := (option_map fst b, option_map snd b).

Lemma ray_of_correct b y : maybe_within b y -> on_ray (ray_of b) y.
Proof. now destruct b. Qed.

(** ** Affine forms *)

Definition both_added (a b : option bigQ) :=
  match a, b with Some a, Some b => Some (Rat.add a b) | _, _ => None end.

Lemma both_added_correct a b x y : at_least a x -> at_least b y -> at_least (both_added a b) (x + y).
Proof. destruct a, b; simpl; auto. to_reals. lra. Qed.

Definition least_multiple (k : bigQ) (r : ray) :=
  if Rat.is_zero k then Some Rat.zero
  else option_map (Rat.mul k) (if Rat.leb Rat.zero k then fst r else snd r).

Lemma least_multiple_correct k r y : on_ray r y -> at_least (least_multiple k r) (real k * y).
Proof.
  unfold least_multiple. intros [Low High]. destruct Rat.is_zero eqn:Zero; [simpl; to_reals; nra|].
  destruct (leb_spec Rat.zero k); [destruct (fst r) | destruct (snd r)]; simpl in *; auto;
    to_reals; nra.
Qed.

Fixpoint least_dot (sign : bigQ) (ks : list bigQ) (rs : list ray) :=
  match ks, rs with
  | k :: ks, r :: rs => both_added (least_multiple (Rat.mul sign k) r) (least_dot sign ks rs)
  | _, _ => Some Rat.zero
  end.

Lemma least_dot_correct sign rs x : Forall2 on_ray rs x ->
  forall ks, at_least (least_dot sign ks rs) (real sign * dot (reals ks) x).
Proof.
  induction 1 as [|r y rs x Y _ IH]; intros [|k ks]; try (simpl; rewrite real_zero; lra).
  cbn [least_dot reals map dot]. rewrite Rmult_plus_distr_l, <- Rmult_assoc, <- real_mul.
  apply both_added_correct; [now apply least_multiple_correct | apply IH].
Qed.

Definition least_value (sign : bigQ) (f : Exact.affine) (xs ss : list ray) :=
  both_added (both_added (least_dot sign (Exact.on_x f) xs) (least_dot sign (Exact.on_s f) ss))
             (Some (Rat.mul sign (Exact.offset f))).

Lemma least_value_correct sign f xs ss x s : Forall2 on_ray xs x -> Forall2 on_ray ss s ->
  at_least (least_value sign f xs ss) (real sign * eval f x s).
Proof.
  intros X S. unfold eval, linear. rewrite !Rmult_plus_distr_l.
  repeat apply both_added_correct; try now apply least_dot_correct. simpl. to_reals. lra.
Qed.

Definition eval_ray f xs ss : ray :=
  (least_value Rat.one f xs ss, option_map Rat.neg (least_value (Rat.neg Rat.one) f xs ss)).

Lemma eval_ray_correct f xs ss x s : Forall2 on_ray xs x -> Forall2 on_ray ss s ->
  on_ray (eval_ray f xs ss) (eval f x s).
Proof.
  intros X S. generalize (least_value_correct Rat.one f _ _ _ _ X S)
    (least_value_correct (Rat.neg Rat.one) f _ _ _ _ X S). unfold eval_ray, on_ray; cbn [fst snd].
  destruct (least_value Rat.one f xs ss), (least_value (Rat.neg Rat.one) f xs ss); simpl;
    to_reals; intros; split; auto; lra.
Qed.

(** ** Nodes *)

Definition never_falls f := match secants f with Some d => Rat.leb Rat.zero (fst d) | None => false end.

Lemma never_falls_correct f u v : never_falls f = true -> u <= v -> sigma f u <= sigma f v.
Proof.
  unfold never_falls. destruct (secants f) as [d|] eqn:Secants; [|easy]. intros Sign Order.
  destruct (secants_correct _ _ u v Secants) as (k & [Least _] & Rise). to_reals. nra.
Qed.

Lemma image_maybe f b y : within b y -> maybe_within (image f b) (sigma f y).
Proof. intros Y. destruct (image f b) eqn:Image; [|easy]. now apply (image_correct _ _ _ _ Image). Qed.

Definition image_ray (f : activation) (r : ray) : ray :=
  let whole := ray_of (activation_range f) in
  match r, never_falls f with
  | (Some l, Some h), _ => ray_of (image f (l, h))
  | (Some l, None), true => (fst (ray_of (image f (point l))), snd whole)
  | (None, Some h), true => (fst whole, snd (ray_of (image f (point h))))
  | _, _ => whole
  end.

Lemma image_ray_correct f r y : on_ray r y -> on_ray (image_ray f r) (sigma f y).
Proof.
  pose proof (ray_of_correct _ _ (activation_range_correct f y)) as Whole.
  pose proof (fun q => image_maybe f _ _ (point_correct q)) as At.
  unfold image_ray. destruct r as [[l|] [h|]]; intros Y; [now apply ray_of_correct, image_maybe|..];
    destruct (never_falls f) eqn:Rises; auto; destruct Y as [Low High]; simpl in Low, High.
  - split; [|apply Whole]. specialize (At l). apply (never_falls_correct f) in Low; auto.
    destruct (image f (point l)); simpl in *; [unfold within in At; lra | easy].
  - split; [apply Whole|]. specialize (At h). apply (never_falls_correct f) in High; auto.
    destruct (image f (point h)); simpl in *; [unfold within in At; lra | easy].
Qed.

Definition product_ray (a b : ray) : ray :=
  match a, b with
  | (Some l, Some h), (Some l', Some h') => ray_of (Some (trim precise (times (l, h) (l', h'))))
  | _, _ => (None, None)
  end.

Lemma product_ray_correct a b x y : on_ray a x -> on_ray b y -> on_ray (product_ray a b) (x * y).
Proof.
  unfold product_ray. generalize precise. intros A.
  destruct a as [[l|] [h|]], b as [[l'|] [h'|]]; try easy. intros X Y.
  apply ray_of_correct, trim_correct, (times_correct (l, h) (l', h') x y X Y).
Qed.

Definition fire_ray (xs ss : list ray) (n : node Exact.affine) :=
  ss ++ [match n with
         | Apply f y => image_ray f (eval_ray y xs ss)
         | Multiply a b => product_ray (eval_ray a xs ss) (eval_ray b xs ss)
         end].

Lemma fire_ray_correct xs x ns : Forall2 on_ray xs x -> forall ss s, Forall2 on_ray ss s ->
  Forall2 on_ray (fold_left (fire_ray xs) ns ss) (fold_left (fire x) (real_nodes ns) s).
Proof.
  intros X. induction ns as [|n ns IH]; intros ss s S; [exact S|]. apply IH, Forall2_snoc; [exact S|].
  destruct n; [apply image_ray_correct | apply product_ray_correct]; now apply eval_ray_correct.
Qed.

(** ** The drift *)

Definition ray_in (a b : ray) :=
  match fst b, fst a with Some l, Some l' => Rat.leb l l' | Some _, None => false | _, _ => true end &&
  match snd b, snd a with Some h, Some h' => Rat.leb h' h | Some _, None => false | _, _ => true end.

Lemma rays_in_correct a b : all2 ray_in a b = true -> forall x, Forall2 on_ray a x -> Forall2 on_ray b x.
Proof.
  intros All%all2_correct. induction All as [|r r' a b [Low High]%andb_prop _ IH]; intros x X;
    inversion_clear X as [|? y ? rest [Above Below] Rest]; constructor; auto.
  split; [clear High; destruct (fst r'), (fst r) | clear Low; destruct (snd r'), (snd r)];
    simpl in *; try easy; to_reals; lra.
Qed.

Definition lies_on (ys : list bounds) := all2 ray_in (map (fun b => ray_of (Some b)) ys).

Lemma lies_on_correct ys rays y : lies_on ys rays = true -> boxed ys y -> Forall2 on_ray rays y.
Proof. intros In Y. apply (rays_in_correct _ _ In). clear In. induction Y; constructor; auto. Qed.

(** The weights of a form, less state i. *)
Fixpoint less_state (i : nat) (ks : list bigQ) :=
  match i with
  | O => Rat.sub (hd Rat.zero ks) Rat.one :: tl ks
  | S i => hd Rat.zero ks :: less_state i (tl ks)
  end.

Lemma less_state_correct i : forall ks x, dot (reals (less_state i ks)) x = dot (reals ks) x - nth i x 0.
Proof.
  induction i as [|i IH]; intros [|k ks] [|y x]; simpl; fold reals; rewrite ?IH; simpl; to_reals; lra.
Qed.

(** Does sign * x_i gain at every step? *)
Definition check_drift (G : Exact.graph) (rays : list ray) (i : nat) (sign : bigQ) :=
  let ss := fold_left (fire_ray rays) (Exact.nodes G) [] in
  all2 ray_in (map (fun f => eval_ray f rays ss) (Exact.next G)) rays &&
  match nth_error (Exact.next G) i with
  | Some f =>
    let move := Exact.row (less_state i (Exact.on_x f)) (Exact.on_s f) (Exact.offset f) in
    match least_value sign move rays ss with Some gain => Rat.ltb Rat.zero gain | None => false end
  | None => false
  end.

Theorem drift_climbs (G : Exact.graph) rays i sign y :
  check_drift G rays i sign = true -> Forall2 on_ray rays y ->
  forall bound, often (orbit G y) (fun z => bound < real sign * entry i z).
Proof.
  unfold check_drift. intros [Keeps Gains]%andb_prop Y.
  destruct (nth_error (Exact.next G) i) as [f|] eqn:Row; [|easy].
  destruct least_value as [gain|] eqn:Least; [|easy].
  pose proof (fun z Z => fire_ray_correct rays z (Exact.nodes G) Z _ _ (Forall2_nil _)) as Outputs.
  assert (Stays : forall k, Forall2 on_ray rays (orbit G y k)).
  { induction k as [|k IH]; [exact Y|]. apply (rays_in_correct _ _ Keeps).
    change (orbit G y (S k)) with (successor G (orbit G y k)). unfold successor; simpl next.
    rewrite map_map. apply Forall2_maps. intros g. now apply eval_ray_correct, Outputs. }
  apply (gains (fun z => real sign * entry i z) (real gain)); [to_reals; lra|]. intros k.
  change (orbit G y (S k)) with (successor G (orbit G y k)). set (z := orbit G y k).
  epose proof (least_value_correct sign _ _ _ _ _ (Stays k) (Outputs _ (Stays k))) as Move.
  rewrite Least in Move. unfold entry, successor; simpl next. rewrite map_map.
  rewrite (nth_error_nth _ _ 0 (map_nth_error _ _ _ Row)). revert Move. fold z.
  unfold signal, outputs, eval, linear; simpl. rewrite less_state_correct. lra.
Qed.

Lemma drift_has_no_limit u i (sign : R) :
  (forall bound, often u (fun z => bound < sign * entry i z)) -> forall c, ~ tends u c.
Proof.
  intros Far c Limit. destruct (CV_mult _ _ _ _ (constant_limit sign) (Limit i) 1) as (N & Near); [lra|].
  destruct (Far (sign * entry i c + 1) N) as (k & Close%Near%Rabs_def2 & Past). unfold entry in *. lra.
Qed.
