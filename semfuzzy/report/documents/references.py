"""The works that a methods paragraph may cite, by how it cites them."""

import re

_WORKS = """\
Asparouhov, T., & Muthén, B. (2009). Exploratory structural equation modeling. Structural Equation
    Modeling, 16(3), 397–438.
Asparouhov, T., & Muthén, B. (2010). Simple second order chi-square correction. Mplus Technical
    Appendix.
Browne, M. W. (1972). Oblique rotation to a partially specified target. British Journal of
    Mathematical and Statistical Psychology, 25(2), 207–212.
Buja, A., & Eyuboglu, N. (1992). Remarks on parallel analysis. Multivariate Behavioral Research,
    27(4), 509–540.
Calcagnì, A. (2024). Estimating latent linear correlations from fuzzy frequency tables.
    Communications in Mathematics and Statistics, 12(3), 435–461.
Denœux, T. (2011). Maximum likelihood estimation from fuzzy data using the EM algorithm. Fuzzy Sets
    and Systems, 183(1), 72–91.
Fornell, C., & Larcker, D. F. (1981). Evaluating structural equation models with unobservable
    variables and measurement error. Journal of Marketing Research, 18(1), 39–50.
Green, S. B., & Yang, Y. (2009). Reliability of summed item scores using structural equation
    modeling: An alternative to coefficient alpha. Psychometrika, 74(1), 155–167.
Horn, J. L. (1965). A rationale and test for the number of factors in factor analysis.
    Psychometrika, 30(2), 179–185.
Jennrich, R. I., & Bentler, P. M. (2011). Exploratory bi-factor analysis. Psychometrika, 76(4),
    537–549.
Kish, L. (1965). Survey sampling. Wiley.
McDonald, R. P. (1999). Test theory: A unified treatment. Erlbaum.
Muthén, B. (1984). A general structural equation model with dichotomous, ordered categorical, and
    continuous latent variable indicators. Psychometrika, 49(1), 115–132.
Olsson, U. (1979). Maximum likelihood estimation of the polychoric correlation coefficient.
    Psychometrika, 44(4), 443–460.
Olsson, U., Drasgow, F., & Dorans, N. J. (1982). The polyserial correlation coefficient.
    Psychometrika, 47(3), 337–347.
Preacher, K. J., & Selig, J. P. (2012). Advantages of Monte Carlo confidence intervals for indirect
    effects. Communication Methods and Measures, 6(2), 77–98.
Roemer, E., Schuberth, F., & Henseler, J. (2021). HTMT2: An improved criterion for assessing
    discriminant validity in structural equation modeling. Industrial Management & Data Systems,
    121(12), 2637–2650. doi:10.1108/IMDS-02-2021-0082
Rubin, D. B. (1987). Multiple imputation for nonresponse in surveys. Wiley.
Satorra, A. (2000). Scaled and adjusted restricted tests in multi-sample analysis of moment
    structures. In R. D. H. Heijmans, D. S. G. Pollock & A. Satorra (Eds.), Innovations in
    multivariate statistical analysis (pp. 233–247). Kluwer.
Savalei, V. (2021). Improving fit indices in structural equation modeling with categorical data.
    Multivariate Behavioral Research, 56(3), 390–407.
Schmid, J., & Leiman, J. M. (1957). The development of hierarchical factor solutions. Psychometrika,
    22(1), 53–61.
Shrout, P. E., & Fleiss, J. L. (1979). Intraclass correlations: Uses in assessing rater reliability.
    Psychological Bulletin, 86(2), 420–428.
Velicer, W. F. (1976). Determining the number of components from the matrix of partial correlations.
    Psychometrika, 41(3), 321–327.
Wu, H., & Estabrook, R. (2016). Identification of confirmatory factor analysis models of different
    levels of invariance for ordered categorical outcomes. Psychometrika, 81(4), 1014–1045.
Zumbo, B. D., Gadermann, A. M., & Zeisser, C. (2007). Ordinal versions of coefficients alpha and
    theta for Likert rating scales. Journal of Modern Applied Statistical Methods, 6(1), 21–29."""


def _citation(work: str) -> str:
    authors, _, rest = work.partition(" (")
    names = re.findall(r"(\w+), \w\.", authors)
    return f"{names[0] + ' et al.' if names[2:] else ' & '.join(names)}, {rest[:4]}"


REFERENCES = {_citation(x): x for x in _WORKS.replace("\n    ", " ").splitlines()}
