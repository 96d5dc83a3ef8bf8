# One job for each cluster, with a name that begins with `bumpless`: the rules rely on both.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: bumpless-plant
    static_configs:
      - targets: ["10.0.0.1:7401", "10.0.0.2:7401", "10.0.0.3:7401"]
