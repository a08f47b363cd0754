\\ Solves the Thue equation F(p, q) = m for F = a p^3 + 3b p^2 q + 3c p q^2 + e q^3, without assuming the GRH.
\\
\\ Let t be a root of the monic T(x) = F(x, a)/a. Then ap - tq has norm a^2 m, and is in the ideal (a, t). So it
\\ generates one of a few ideals. Given a generator of each that has one, PARI's thue() finds all (p, q). It
\\ needs only independent units for that, since it bounds their index by the regulator.
\\
\\ That leaves one use of the GRH: bnfinit's word that an ideal is not principal. We prove that ourselves, in
\\ milliseconds. bnfcertify() would do too, in a time that grows as the square root of the discriminant.

\\ The integral ideals of norm n.
ideals_of_norm(K, n) =
{
  my(ideals = [1], found);
  foreach(factor(n)[, 1], p,
    my(above = idealprimedec(K, p), power = valuation(n, p));
    found = List();
    forvec(exponents = vector(#above, i, [0, power \ above[i].f]),
      if(sum(i = 1, #above, exponents[i] * above[i].f) == power,
        my(part = idealfactorback(K, above, exponents));
        foreach(ideals, ideal, listput(found, idealmul(K, ideal, part)))));
    ideals = Vec(found));
  ideals;
}

\\ Returns once it has shown that no product of the elements is an l-th power, unless l divides each exponent.
\\ Power residue symbols vanish on l-th powers, so it is enough that their matrix has full rank.
prove_independent(K, elements, l) =
{
  my(symbols = matrix(#elements, 0), tries = 0);
  forprimestep(p = 2, oo, Mod(1, l),
    if(tries++ > 1000, error("the class group or the units could not be proved"));
    my(root = znprimroot(p)^((p - 1) / l));
    foreach(idealprimedec(K, p, 1), prime,
      my(map = nfmodprinit(K, prime), residues = [nfmodprlift(K, nfmodpr(K, u, map), map) | u <- elements]);
      if(vecprod(residues) == 0, next);
      symbols = matconcat([symbols, [znlog(Mod(r, p)^((p - 1) / l), root, l) | r <- residues]~]);
      if(matrank(symbols * Mod(1, l)) == #elements, return)));
}

\\ A generator of the ideal, or [] with a proof that it has none.
\\
\\ Say that its n-th power is (w), and that the prime l divides n. A generator would make w a unit times an l-th
\\ power. Independent units, as many as Dirichlet's theorem allows, span all units modulo l-th powers. So if w
\\ and they are independent, there is no generator.
generators(K, ideal) =
{
  my(class = bnfisprincipal(K, ideal, 0), n = lcm(vector(#class, i, denominator(class[i] / K.cyc[i]))));
  my(power = idealpow(K, ideal, n), w = bnfisprincipal(K, power, 3)[2]);
  if(idealhnf(K, w) != power, error("a generator is wrong"));
  if(n == 1, return([nfbasistoalg(K, w)]));
  my(l = factor(n)[1, 1]);
  prove_independent(K, concat([[w], K.fu, if(l == 2, [-1], [])]), l);
  [];
}

\\ All [p, q], or none if F is reducible. thue() gets so many bits, beyond those that cancel.
points(a, b, c, e, m, bits) =
{
  my(T = x^3 + 3*b*x^2 + 3*a*c*x + a^2*e);
  if(!polisirreducible(T), return([]));
  my(K = bnfinit(T, 1), common = idealadd(K, a, x), rest = a^2 * abs(m) / idealnorm(K, common), starts = []);
  if(denominator(rest) > 1, return([]));
  foreach(ideals_of_norm(K, rest), ideal, starts = concat(starts, generators(K, idealmul(K, common, ideal))));
  if(!#starts, return([]));
  starts = [simplify(lift(w * sign(m * norm(w)))) | w <- starts];
  \\ A conjugate can be as small as the inverse square of the others, so evaluating it loses three heights.
  localbitprec(bits + 3 * (exponent(concat(starts, lift(K.fu))) + 2 * exponent(K.roots)));
  [[s[1] / a, s[2]] | s <- thue(thueinit(T), a^2 * m, starts), s[1] % a == 0];
}

\\ Prints one line.
answer(a, b, c, e, m, bits) =
{
  setrand(1);
  iferr(print("points ", strjoin(concat(concat([[]], points(a, b, c, e, m, bits))), " ")),
    fault, print(errname(fault), " ", strjoin(strsplit(Str(fault), "\n"), " ")));
}

if(lex(version(), [2, 15]) < 0, print("it is older than version 2.15"); quit);

\\ Has thue() warn when it runs short of precision and restarts. See `RESTART` in pari.rs.
setdebug("thue", 1);
print("ready");
