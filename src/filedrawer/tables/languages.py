"""Headers in Spanish, Portuguese, French, German and Chinese, and the looser English ones.

Patterns match a header's key, which has no accents. A column with one of these names gives way to
a column with a usual one, so "RN" is the true negatives only in a table with no "TN".
"""

_COUNT = "(?:n|no|num|numero|nombre|nb|anzahl)?(?:de)?"
_TRUE, _FALSE = "(?:verdad(?:ei?ros?)?|vrais?|richtig|echt)", "(?:falsos?|faux|falsch)"
_POSITIVE, _NEGATIVE = "pos(?:iti(?:vos?|fs?|ve?))?", "neg(?:ati(?:vos?|fs?|ve?))?"
_YANG, _YIN = "[阳陽]性?(?:[例人]?[数數]|值)?", "[阴陰]性?(?:[例人]?[数數]|值)?"
_PEOPLE = "[组組]?(?:[例人]?[数數])?"

STUDY = "studien?|etudes?|estud[i]?os?|(?:纳入|納入)?(?:研究|文献|文獻)(?:名称|名稱)?"
AUTHOR = (
    "(?:primer|primeiro|premier|erst)?(?:autor(?:es|en)?|auteurs?)(?:[ye]?ano|(?:et)?annee|jahr)?"
    "|(?:第一)?作者(?:[及和]?(?:发表|發表)?年份?)?"
)
NAME = "nombre|nome|nom|referencia|referenz|quelle|articulo|artigo|artikel"

SPELLINGS = {
    "tp": f"{_COUNT}(?:vp|rp|{_TRUE}{_POSITIVE})|真{_YANG}",
    "fp": f"{_COUNT}{_FALSE}{_POSITIVE}|[假伪偽]{_YANG}",
    "fn": f"{_COUNT}{_FALSE}{_NEGATIVE}|[假伪偽]{_YIN}",
    "tn": f"{_COUNT}(?:vn|rn|{_TRUE}{_NEGATIVE})|真{_YIN}",
    "year": "an[i]?o(?:depublica(?:cion|cao))?|annee(?:depublication)?"
    "|(?:publikations|erscheinungs)jahr|(?:发表|發表|出版)?年[份度]?|(?:发表时间|發表時間)",
    "test": "prueba(?:indice)?|teste(?:indice)?|testindex|(?:bio)?mar(?:cador|queur)|testverfahren"
    "|(?:检测|檢測|诊断|診斷|检查|檢查)(?:方法|试验|試驗)",
    "threshold": "(?:punto|ponto|valor)?(?:de)?corte|umbral|limiar|(?:valeur)?seuil|grenzwert"
    "|schwelle(?:nwert)?|trennwert|(?:阈|閾|截断|截斷|临界|臨界|界|cutoff)值",
    "diseased": f"{_COUNT}(?:enfermos|doentes|casos|malades|cas|(?:er)?krank(?:t?e)?|falle)"
    f"|(?:病例|患病|有病){_PEOPLE}"
    "|(?:n|no|number|total)?(?:with(?:the)?(?:target)?condition|(?:target)?conditionpresent"
    "|disease|case|affected)|(?:n|total)pos(?:itives?)?",
    "healthy": f"{_COUNT}(?:sanos|noenfermos|controles|sadios|saudaveis|naodoentes|controlos|sains"
    f"|nonmalades|temoins|gesunde?|nicht(?:er)?krank(?:t?e)?|kontrollen)"
    f"|(?:对照|對照|非患病|无病|無病){_PEOPLE}"
    "|(?:n|no|number|total)?(?:without(?:the)?(?:target)?condition|(?:target)?conditionabsent"
    "|nondisease|nodisease|control|unaffected)|(?:n|total)neg(?:atives?)?",
    "n": "(?:tamanodela|tamanode|tamanhoda)?(?:muestra|amostra)|effectif|fallzahl"
    "|stichproben(?:grosse|umfang)|(?:样本|樣本)[量数數]|[总總]?例[数數]",
    "sensitivity": "(?:se|sn|sen|sensi|sensibili(?:dade?|te)|sensitivitat|[灵靈]敏度|敏感[度性])"
    "(?:pct)?",
    "specificity": "(?:sp|spe|speci|esp|especificidade?|specificite|spezifitat|特[异異][度性])"
    "(?:pct)?",
    "prevalence": "(?:prev(?:alen(?:ce|cia))?|pravalenz|患病率)(?:pct)?",
    "time": "tiempo|tempo|temps|zeit(?:punkt)?|时间|時間",
}
