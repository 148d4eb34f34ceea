"""Labels that try the documents."""

_SITES = (
    "Anal Biliary Bladder Breast Cervical Colonic Duodenal Endometrial Gallbladder Gastric "
    "Hepatocellular Hypopharyngeal Laryngeal Nasopharyngeal Oesophageal Oropharyngeal Ovarian "
    "Pancreatic Prostatic Pulmonary Rectal Renal Salivary Thyroid Urothelial"
)
LONG_LABELS = [f"{site} carcinoma, including the adjoining structures" for site in _SITES.split()]
HOSTILE = ["<script>a&b</script>", "{{ 7*7 }} $x^2$", "=SUM(A1:A9)", "../../up ☃", "_</style>\\"]
